# Run by busybox's shell. Most of the applets below run in forks of it, with its counters in them.
fib() { if [ "$1" -lt 2 ]; then result=$1; else local a; fib $(($1 - 1)); a=$result; fib $(($1 - 2)); result=$((a + result)); fi; }
fib 10
printf '%5d %x %s\n' "$result" 48879 "${0##*/}"
trap 'echo caught' USR1
kill -USR1 $$
for word in alpha beta gamma; do
  case $word in
    a*) echo "${word%a} ${#word}" ;;
    *t?) echo "${word/e/E}" ;;
    *) (exit 4) || echo "status $?" ;;
  esac
done
seq 1 300 | awk '{ sum += $1 / 7 } $1 % 100 == 0 { printf "%d %.4f\n", $1, sum }'
seq 1 500 | sed -E 's/([0-9])([0-9])/\2-\1/' | sort -r | gzip | gunzip | sha256sum
exit 5
