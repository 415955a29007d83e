import { UseCollector } from "../../use-collector.js";
import { type Layout, REX_B } from "../encoding/layout.js";
import { reg } from "../registers.js";
import { formRows } from "./form-list.js";

/** The letters are those of form-list.ts. */
export interface OperandForm {
  readonly access: string;
  readonly place: string;
  readonly width: string;
}

/** A row of form-list.ts, taken apart. */
export interface Form {
  readonly mnemonics: readonly string[];
  readonly operands: readonly OperandForm[];
  readonly implied: UseCollector;
  /** In words. */
  readonly stackChange: number;
  readonly isShift: boolean;
  readonly zeroes: boolean;
  /** The word size of the only code that it covers, or 0. */
  readonly onlyWordSize: number;
  readonly onlyWide: boolean;
  readonly onlyMemory: boolean;
  readonly onlyRegisters: boolean;
}

const mandatoryPrefixes = ["np", "66", "f3", "f2"];
const ANY_PREFIX = 4;

const slotOf = (prefix: number, map: number, opcode: number, regField: number) =>
  (((prefix * 2 + map) * 256 + opcode) << 3) + regField;

/** A row stays text until an instruction needs it: a run that looks at one function uses few. */
let rows: (string | Form)[] = [];
/** One more than the index of the row for each slot. */
let slots: Uint16Array | undefined;

function indexRows(): Uint16Array {
  const table = new Uint16Array(slotOf(ANY_PREFIX + 1, 0, 0, 0));
  const texts = formRows();
  texts.forEach((row, index) => {
    const key = /^(?:(\w\w):)?(0f)?(\w\w)(?:-(\w\w))?(?:\/(\d))? /.exec(row) ?? [];
    const [, prefixName, escape, first = "", last = first, regField] = key as (string | undefined)[];
    const prefix = prefixName ? mandatoryPrefixes.indexOf(prefixName) : ANY_PREFIX;
    const start = slotOf(prefix, escape ? 1 : 0, parseInt(first, 16), Number(regField ?? 0));
    const count = regField ? 1 : 8 * (parseInt(last, 16) - parseInt(first, 16) + 1);
    table.fill(index + 1, start, start + count);
  });
  rows = texts;
  return table;
}

function parseRow(row: string): Form {
  const [head, tail = ""] = row.split(" ; ");
  const [, mnemonic, ...operands] = head.split(" ");
  const effects = tail.split(" ");
  const stackChange = effects.includes("push") ? -1 : effects.includes("pop") ? 1 : 0;
  return {
    mnemonics: mnemonic.split("|"),
    operands: operands.map((text) => ({
      access: text.slice(0, -2),
      place: text.slice(-2, -1),
      width: text.slice(-1),
    })),
    implied: impliedUse(stackChange ? [...effects, "+rsp"] : effects),
    stackChange,
    isShift: effects.includes("shift"),
    zeroes: effects.includes("zeroes"),
    onlyWordSize: effects.includes("32") ? 4 : effects.includes("64") ? 8 : 0,
    onlyWide: effects.includes("wide"),
    onlyMemory: effects.includes("memory"),
    onlyRegisters: effects.includes("registers"),
  };
}

function impliedUse(effects: readonly string[]): UseCollector {
  const use = new UseCollector();
  for (const effect of effects) {
    const name = effect.replace(/^[=+?]/, "");
    const names = /^o?s?z?a?c?p?$/.test(name) ? [...name].map((letter) => `${letter}f`) : [name];
    for (const each of names.filter((word) => word in reg)) {
      const register = reg[each as keyof typeof reg];
      if (!effect.startsWith("=")) use.read(register);
      if (effect.startsWith("?")) use.write(register);
      else if (effect !== name) use.overwrite(register);
    }
  }
  return use;
}

/** The form of a valid instruction, or null if it is not a common one. */
export function formOf(layout: Layout): Form | null {
  const { map, opcode, regField } = layout;
  if (map > 1 || layout.encoding !== "legacy" || layout.hasAddressSizePrefix) return null;
  // These share a slot with `nop` and the branch marker.
  if (map === 0 && opcode === 0x90 && (layout.repeatPrefix || layout.rex & REX_B)) return null;
  if (map === 1 && opcode === 0x1e && layout.modrm !== (layout.wordSize === 8 ? 0xfa : 0xfb)) return null;

  slots ??= indexRows();
  const number =
    slots[slotOf(ANY_PREFIX, map, opcode, regField)] ||
    slots[slotOf(layout.mandatoryPrefix, map, opcode, regField)];
  if (number === 0) return null;
  let form = rows[number - 1];
  if (typeof form === "string") form = rows[number - 1] = parseRow(form);

  if (form.onlyWordSize !== 0 && form.onlyWordSize !== layout.wordSize) return null;
  // In 32-bit code the prefix also narrows branches.
  if (layout.wordSize === 4 && layout.hasOperandSizePrefix && form.operands[0]?.width === "n") return null;
  if (form.onlyWide && layout.operandSize === 2) return null;
  return (layout.hasMemoryOperand ? form.onlyRegisters : form.onlyMemory) ? null : form;
}
