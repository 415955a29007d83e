import {
  type ByteReader,
  FormatError,
  WASM_HEADER,
  type WasmModule,
  type WasmSection,
  WasmSectionId,
} from "@bpatch/symtab";
import { Assembler } from "./assembler.js";

export type SectionName = Exclude<keyof typeof WasmSectionId, "custom">;

/** Bytes that take the place of `size` bytes at an offset in the file. */
export interface Splice {
  readonly offset: number;
  readonly size: number;
  readonly bytes: Uint8Array;
}

/** Custom sections that hold offsets in the code. Once it has moved they would mislead, so they get another name. */
const DESCRIBES_CODE = /^(\.debug_|metadata\.code\.|sourceMappingURL$|external_debug_info$)/;
const STALE = "bpatch.original.";
const NameSubsection = { functions: 1, locals: 2, labels: 3 } as const;

function renumberedNames(reader: ByteReader, renumber: (index: number) => number): Uint8Array {
  const output = new Assembler();
  while (!reader.atEnd) {
    const id = reader.u8();
    const part = reader.take(reader.uleb());
    const copy = new Assembler();
    if (id >= NameSubsection.functions && id <= NameSubsection.labels) {
      let count = part.uleb();
      for (copy.unsigned(count); count > 0; count--) {
        copy.unsigned(renumber(part.uleb()));
        const start = part.position;
        if (id === NameSubsection.functions) part.skip(part.uleb());
        else for (let inner = part.uleb(); inner > 0; inner--) part.skipLeb().skip(part.uleb());
        copy.raw(part.bytes.subarray(start, part.position));
      }
    }
    output.byte(id).sized(copy.raw(part.slice(part.remaining)).bytes);
  }
  return output.bytes;
}

/** A module's sections on their way to a new file. What is not changed is copied byte for byte. */
export class Sections {
  private readonly sections: { id: number; name: string; contents: Uint8Array }[];

  /** No two splices may overlap. */
  constructor(
    private readonly module: WasmModule,
    splices: readonly Splice[],
  ) {
    const pending = splices.toSorted((a, b) => b.offset - a.offset);
    const spliced = ({ offset, size }: WasmSection) => {
      const output = new Assembler();
      let copied = offset;
      for (let next = pending.at(-1); next && next.offset < offset + size; next = pending.at(-1)) {
        output.raw(module.bytes.subarray(copied, next.offset)).raw(next.bytes);
        copied = next.offset + next.size;
        pending.pop();
      }
      const rest = module.bytes.subarray(copied, offset + size);
      return copied === offset ? rest : output.raw(rest).bytes;
    };
    this.sections = module.sections.map((section) => ({ ...section, contents: spliced(section) }));
  }

  /** Adds entries to a section that is a vector, making it if need be. */
  append(name: SectionName, count: number, entries: Uint8Array): void {
    if (count === 0) return;
    const [section, original] = [this.standard(name), this.module.section(name)];
    const reader = original && this.module.readerOf(original);
    const before = reader?.uleb() ?? 0;
    const rest = section.contents.subarray(reader ? reader.position - original.offset : 0);
    section.contents = new Assembler()
      .unsigned(before + count)
      .raw(rest)
      .raw(entries).bytes;
  }

  replaceCode(contents: Uint8Array): void {
    this.standard("code").contents = contents;
    for (const section of this.sections)
      if (DESCRIBES_CODE.test(section.name)) section.name = STALE + section.name;
  }

  renumberNames(renumber: (index: number) => number): void {
    const original = this.module.customSection("name");
    const section = this.sections.find(({ name }) => name === "name");
    if (!original || !section) return;
    try {
      section.contents = renumberedNames(this.module.readerOf(original), renumber);
    } catch (error) {
      if (!(error instanceof FormatError)) throw error;
      section.name = STALE + section.name;
    }
  }

  /** It takes the place of any that has its name. */
  addCustom(name: string, contents: Uint8Array): void {
    const earlier = this.sections.find((each) => each.id === WasmSectionId.custom && each.name === name);
    if (earlier) earlier.contents = contents;
    else this.sections.push({ id: WasmSectionId.custom, name, contents });
  }

  toBytes(): Uint8Array {
    const output = new Assembler().raw(WASM_HEADER);
    for (const { id, name, contents } of this.sections) {
      const label = id === WasmSectionId.custom ? new Assembler().name(name).bytes : [];
      output
        .byte(id)
        .unsigned(label.length + contents.length)
        .raw(label)
        .raw(contents);
    }
    return output.bytes;
  }

  private standard(name: SectionName) {
    const [id, order] = [WasmSectionId[name], Object.values<number>(WasmSectionId)];
    const known = this.sections.find((section) => section.id === id);
    if (known) return known;
    const comesBefore = (other: (typeof this.sections)[number]) =>
      other.id === WasmSectionId.custom
        ? other.name.startsWith("dylink")
        : order.indexOf(other.id) < order.indexOf(id);
    const section = { id, name, contents: new Uint8Array(0) };
    this.sections.splice(this.sections.findLastIndex(comesBefore) + 1, 0, section);
    return section;
  }
}
