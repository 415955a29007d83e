/** How a target lays out the C types whose size or meaning the language leaves open. */
export interface DataModel {
  /** In bytes. On Linux, `long` has this size too. */
  readonly pointerSize: number;
  readonly littleEndian: boolean;
  readonly charIsSigned: boolean;
  readonly longDoubleSize: number;
  readonly longDoubleFormat: "x87" | "binary128" | "double-double" | "binary64";
}

/** A size or an offset: a number, or a rule that gives one once the target is known. */
export type Measure = number | ((model: DataModel) => number);

export function measure(value: Measure, model: DataModel): number {
  return typeof value === "number" ? value : value(model);
}

type Conventions = Omit<DataModel, "pointerSize" | "littleEndian">;

const usual: Conventions = { charIsSigned: false, longDoubleSize: 16, longDoubleFormat: "binary128" };

/** By ELF machine number, where the processor supplement departs from the usual. */
const conventions: Readonly<Record<number, Conventions | undefined>> = {
  3: { charIsSigned: true, longDoubleSize: 12, longDoubleFormat: "x87" }, // EM_386
  20: { ...usual, longDoubleFormat: "double-double" }, // EM_PPC
  21: { ...usual, longDoubleFormat: "double-double" }, // EM_PPC64
  40: { ...usual, longDoubleSize: 8, longDoubleFormat: "binary64" }, // EM_ARM
  62: { charIsSigned: true, longDoubleSize: 16, longDoubleFormat: "x87" }, // EM_X86_64
  0x4157: { ...usual, charIsSigned: true }, // EM_WEBASSEMBLY
};

/** The data model of an ELF file, from its header's machine number, class and byte order. */
export function dataModelFor(machine: number, pointerSize: number, littleEndian: boolean): DataModel {
  return { ...(conventions[machine] ?? usual), pointerSize, littleEndian };
}
