import { SectionType, type Symtab } from "@bpatch/symtab";
import { output } from "test-support";
import * as assert from "uvu/assert";

export const fixture = (name: string) => new URL(`fixtures/${name}`, import.meta.url);
export const systemLibrary = (name: string) => output("gcc", [`-print-file-name=${name}`]).trim();

const big = (digits: string) => BigInt(`0x${digits}`);
const readelf = (file: Symtab, ...flags: string[]) => output("readelf", ["-W", ...flags, file.name]);

export function checkSections(file: Symtab): void {
  const rows = readelf(file, "-S").matchAll(/^ +\[ *[1-9]\d*\] (\S+) +\S+ +(\w+) (\w+) (\w+) /gm);
  assert.equal(
    file.sections.slice(1).map(({ name, address, offset, size }) => [name, address, offset, size]),
    [...rows].map(([, name, address, offset, size]) => [
      name,
      big(address),
      parseInt(offset, 16),
      parseInt(size, 16),
    ]),
  );
}

export function checkSymbols(file: Symtab): void {
  const listings = readelf(file, "-s")
    .replace(/(?<=: \w+ +\w+ )<OS specific>: 10/g, "IFUNC")
    .replaceAll("<OS specific>: 10", "UNIQUE")
    .split("Symbol table '.")
    .slice(1);
  const listed = listings.map((listing) => listing.slice(0, "dynsym".length));
  const stored = file.sections.filter(
    ({ type }) => type === SectionType.symtab || type === SectionType.dynsym,
  );
  assert.equal(
    listed,
    stored.map(({ name }) => name.slice(1)),
  );
  for (const listing of listings) {
    const rows = [
      ...listing.matchAll(/^ *\d+: (\w+) +(\w+) (\w+) +(\w+) +\w+ +(?:\[.*\] +)?(\w+) ?([^@\s]*)(@*\S*)/gm),
    ];
    const symbols = file.symbolTable(listing.startsWith("dynsym") ? "dynsym" : "symtab");
    assert.is(symbols.length, rows.length);
    rows.forEach(([, address, size, type, binding, section, name, version], index) => {
      const symbol = symbols[index];
      const ownType =
        { none: "NOTYPE", function: "FUNC" }[symbol.type as string] ?? symbol.type.toUpperCase();
      assert.equal(
        [symbol.address, symbol.size, ownType, symbol.binding.toUpperCase(), symbol.defined],
        [big(address), Number(size), type, binding, section !== "UND"],
      );
      if (type !== "SECTION") assert.is(symbol.name, name);
      // readelf leaves out the version of a symbol that defines it.
      if (version) assert.is(symbol.version, version.replace(/@+/, ""));
      // On imports and copied variables, the number of `@` depends on the linker and means nothing.
      if (version && symbol.defined && type !== "OBJECT")
        assert.is(symbol.isDefaultVersion, version.startsWith("@@"));
    });
  }
}

export function checkRelocations(file: Symtab): void {
  const rows = readelf(file, "-r").matchAll(/^([0-9a-f]{8,})(?: +\w+ +R_\w+ +\w*(?:\(\))? *([^@\s]*).*)?$/gm);
  const sorted = (list: string[]) => list.sort();
  assert.equal(
    sorted(file.relocations().map(({ address }) => address.toString(16))),
    sorted([...rows].map(([, address]) => big(address).toString(16))),
  );
}

/** Compares each FDE's range, and in each row the CFA's offset and the offsets of saved registers. */
export function checkFrames(file: Symtab): void {
  const listing = readelf(file, "--debug-dump=frames-interp,no-follow-links");
  const entries = [...listing.matchAll(/ FDE cie=\w+ pc=(\w+)\.\.(\w+)\n((?:.+\n)*)/g)].filter(
    ([, start, end]) => start !== end,
  );
  assert.is(file.frameRanges().starts.length, entries.length);
  for (const [, start, end, table] of entries) {
    const frame = file.frameAt(big(end) - 1n)!;
    assert.equal([frame.start, frame.end], [big(start), big(end)]);
    const rows = new Map(
      [...table.matchAll(/^(\w+) (\S+) +(.*)$/gm)].map(([, at, ...rules]) => [big(at), rules]),
    );
    for (const [address, [cfa, saved]] of rows) {
      if (address === frame.end) continue;
      const row = frame.rowAt(address)!;
      const offsets = [...row.registers]
        .sort(([a], [b]) => a - b)
        .flatMap(([, rule]) => (rule.kind === "offset" ? rule.offset : []));
      const expected = [
        cfa === "exp" ? cfa : Number(/[+-]\d+/.exec(cfa)),
        ...(saved.match(/(?<=c)[+-]\d+/g) ?? []).map(Number),
      ];
      const actual = [row.cfa.kind === "register" ? row.cfa.offset : "exp", ...offsets];
      if (actual.join() !== expected.join())
        assert.equal(actual, expected, `the row at ${address.toString(16)}`);
    }
  }
}
