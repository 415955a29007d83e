import type { ElfFile } from "../elf/elf-file.js";
import type { RangeTable } from "../elf/model.js";
import type { ElfSymbolTable } from "./elf-table.js";
import type { ElfSymbol } from "./model.js";

/** On AArch64, `$x` marks where instructions start and `$d` where data does. Either may have a suffix after a dot. */
export function isMappingSymbol({ name, type, binding }: ElfSymbol): boolean {
  return type === "none" && binding === "local" && /^\$[dx](\.|$)/.test(name);
}

/** The data in a file's code, such as literal pools. */
export function dataInCodeOf(file: ElfFile, table: ElfSymbolTable): RangeTable {
  const code = new Map(
    file.sections.filter(({ executable }) => executable).map((each) => [each.index, each]),
  );
  const marks = (prefix: string) =>
    table.startingWith(prefix, (index) => code.has(index)).filter(isMappingSymbol);
  const data = marks("$d");
  // Where both have one address, the code wins: the data was empty.
  const all = [...data, ...(data.length > 0 ? marks("$x") : [])].sort((a, b) =>
    Number(a.address - b.address),
  );
  return file.rangeTable(
    all.flatMap(({ name, address, sectionIndex }, index) => {
      const section = code.get(sectionIndex);
      if (!section || !name.startsWith("$d")) return [];
      const within = Number(address - section.address);
      const size = Math.min(
        Number(all.at(index + 1)?.address ?? Infinity) - Number(address),
        section.size - within,
      );
      return [{ address, offset: section.offset + within, size }];
    }),
  );
}
