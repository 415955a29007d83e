import type { ByteSource } from "../bytes/byte-source.js";
import { SectionFlag, SectionType, SegmentType } from "../elf/constants.js";
import type { Layout } from "../elf/headers.js";
import { FileType } from "../elf/kind.js";
import type { Section } from "../elf/model.js";
import { WASM_HEADER, WasmSectionId } from "./encoding.js";
import type { WasmModule } from "./module.js";

/** The number that binutils gives WebAssembly in an ELF header. */
export const WASM_MACHINE = 0x4157;

export function isWasm(source: ByteSource): boolean {
  const magic = source.read(0, 4);
  return magic.length === 4 && magic.every((byte, at) => byte === WASM_HEADER[at]);
}

/** A module in ELF's terms, so that symbols and DWARF are read alike: its code is one segment at address 0. */
export function layoutOf(module: WasmModule): Layout {
  const permissions = (isCode: boolean) => ({ readable: isCode, writable: false, executable: isCode });
  const sections = module.sections.map(({ id, name, offset, size }, index): Section => {
    const isCode = id === WasmSectionId.code;
    const flags = isCode ? SectionFlag.alloc | SectionFlag.execute : 0;
    const unused = { address: 0n, link: 0, info: 0, alignment: 1, entrySize: 0 };
    return {
      index,
      name,
      type: SectionType.progbits,
      flags,
      offset,
      size,
      ...unused,
      ...permissions(isCode),
    };
  });
  const segments = sections
    .filter(({ executable }) => executable)
    .map(({ offset, size }) => ({
      type: SegmentType.load,
      address: 0n,
      offset,
      fileSize: size,
      memorySize: size,
      alignment: 1,
      ...permissions(true),
    }));
  const header = {
    type: module.customSection("linking") ? FileType.relocatable : FileType.fixed,
    machine: WASM_MACHINE,
    entry: initializersOf(module).at(0) ?? 0n,
    addressSize: 4,
    littleEndian: true,
  } as const;
  return { header, segments, sections: () => sections };
}

/** What runs first: the start function, or else the one that a host calls by convention. */
export function initializersOf({ start, functions }: WasmModule): bigint[] {
  const named = ["_initialize", "_start", "__wasm_call_ctors"].map((name) =>
    functions.find(({ names }) => names.includes(name)),
  );
  const first = [start, ...named].find((fn) => fn && !fn.import);
  return first ? [BigInt(first.address)] : [];
}
