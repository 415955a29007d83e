import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { compile, output, type Target } from "test-support";

/**
 * Builds a program from its assembly listing, keeping the local labels, and gives the targets of each table in
 * the listing by the table's address.
 */
export function buildWithListing(source: URL, compiler: string, flags: readonly string[], target?: Target) {
  const listing = compile(source, [...flags, "-S"], {
    compiler,
    target,
    name: `${basename(source.pathname)}.s`,
  });
  const program = compile(listing, [...flags, "-w", "-Wa,-L", "-Wl,--discard-none", "-pthread"], {
    compiler,
    target,
    name: "listed",
  });
  const symbols = output(target?.tool("nm") ?? "nm", [program]).matchAll(/^(\w+) \w (\S+)$/gm);
  const addressOf = new Map([...symbols].map(([, address, name]) => [name, parseInt(address, 16)]));

  const tables = new Map<number, number[]>();
  const pattern = /^(\.L\w+):\n((?:\t\.(?:[24]?byte|h?word|long|quad)\s\(?\.L(?:BB\d+_)?\d+\b.*\n){2,})/gm;
  for (const [, label, entries] of readFileSync(listing, "utf8").matchAll(pattern)) {
    const targets = [...entries.matchAll(/^\t\S+\s\(?(\.L\w+)/gm)].map(([, name]) => addressOf.get(name)!);
    tables.set(
      addressOf.get(label)!,
      [...new Set(targets)].sort((a, b) => a - b),
    );
  }
  return { program, tables, addressOf };
}
