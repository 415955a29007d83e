import collections, decimal, json, re, zlib


def collatz(n):
    while n != 1:
        yield n
        n = n // 2 if n % 2 == 0 else 3 * n + 1


lengths = collections.Counter(sum(1 for _ in collatz(n)) for n in range(1, 20_000))
text = json.dumps(sorted(lengths.items()))
print(zlib.crc32(text.encode()), len(re.findall(r"\[\d*7, ", text)), decimal.Decimal(2).sqrt())
try:
    {}[()]
except KeyError as error:
    print(repr(error))
