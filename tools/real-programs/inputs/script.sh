set -eu
declare -A seen
fib() { if (($1 < 2)); then result=$1; else fib $(($1 - 1)); local first=$result; fib $(($1 - 2)); result=$((first + result)); fi; }
fib 14
echo "fib $result"
for word in {a..e}{1..40}; do
  case $word in
    a*|c1?) seen[${word:0:2}]+="${word^^} " ;;
    *[05]) printf '%5s %04x\n' "$word" "${word#?}" ;;
  esac
done
for key in $(printf '%s\n' "${!seen[@]}" | sort); do echo "$key ${seen[$key]// /,}"; done
trap 'echo trapped' USR1
kill -USR1 $$
(exit 3) || echo "status $?"
while read -r left right; do [[ $left =~ ^(.)(.*)$ ]] && echo "${BASH_REMATCH[2]}$right"; done <<<$'one two\nthree four'
exit 7
