import type { Flow } from "../instruction.js";
import { type Immediates, runsByPrefix } from "./opcode-list.js";

export type OperandType = "i32" | "i64" | "f32" | "f64" | "v128";

/** What an instruction does to linear memory. */
export interface MemoryUse {
  /** The types of all its operands, the deepest first. */
  readonly operands: readonly OperandType[];
  /** In bytes, or null where the last operand says. */
  readonly size: number | null;
  /** The first operand is the address of the first, and the second of the second. */
  readonly accesses: readonly { readonly isLoad: boolean; readonly isStore: boolean }[];
}

export interface Opcode {
  readonly name: string;
  /** The byte before its number, or 0. */
  readonly prefix: number;
  readonly code: number;
  readonly immediates: Immediates;
  readonly flow: Flow;
  /** It marks a place: control that comes to it goes on just after it. */
  readonly isLabel: boolean;
  readonly memory: MemoryUse | null;
}

// prettier-ignore
const flows: Partial<Record<string, Flow>> = {
  unreachable: "halt", throw: "halt", rethrow: "halt", throw_ref: "halt", return: "return",
  br: "jump", br_if: "conditional-jump", if: "conditional-jump", br_table: "indirect-jump",
  call: "call", call_indirect: "indirect-call", return_call: "jump", return_call_indirect: "indirect-jump",
};

const LABELS = ["loop", "else", "end", "catch", "catch_all", "delegate"];
const LOAD = { isLoad: true, isStore: false };
const STORE = { isLoad: false, isStore: true };

function expand(pattern: string): string[] {
  const open = pattern.indexOf("{");
  if (open < 0) return [pattern];
  const choices: string[] = [];
  let at = open;
  for (let depth = 1, start = open + 1; depth > 0;) {
    const character = pattern[++at];
    depth += Number(character === "{") - Number(character === "}");
    if (depth > 1 || (depth === 1 && character !== ",")) continue;
    choices.push(pattern.slice(start, at));
    start = at + 1;
  }
  return choices.flatMap((choice) => expand(pattern.slice(0, open) + choice + pattern.slice(at + 1)));
}

/** Names are regular enough to tell: `i64.atomic.rmw16.add_u` takes an i64, and loads and stores 16 bits. */
function memoryUseOf(name: string, immediates: Immediates): MemoryUse | null {
  if (/^memory\.(copy|fill|init)/.test(name))
    return {
      operands: ["i32", "i32", "i32"],
      size: null,
      accesses: name === "memory.copy" ? [STORE, LOAD] : [STORE],
    };
  if (name === "memory.atomic.wait32") return { operands: ["i32", "i32", "i64"], size: 4, accesses: [LOAD] };
  if (name === "memory.atomic.wait64") return { operands: ["i32", "i64", "i64"], size: 8, accesses: [LOAD] };
  const parts = /^(.(\d+))\.(?:atomic\.)?(load|store|rmw)(\d+)?(?:x(\d))?/.exec(name);
  if (!parts) return null;
  const [, type, width, action, bits = width, lanes = 1] = parts;
  const values = name.includes("cmpxchg") ? 2 : Number(action !== "load" || immediates === "access-and-lane");
  return {
    operands: ["i32", ...new Array<OperandType>(values).fill(type as OperandType)],
    size: (Number(bits) / 8) * Number(lanes),
    accesses: [{ isLoad: action !== "store", isStore: action !== "load" }],
  };
}

interface Table {
  readonly all: readonly Opcode[];
  readonly byPrefix: readonly ((Opcode | undefined)[] | undefined)[];
  readonly byName: ReadonlyMap<string, Opcode>;
}

let table: Table | undefined;

function makeTable(): Table {
  const all: Opcode[] = [];
  const byPrefix: (Opcode | undefined)[][] = [];
  for (const [key, runs] of Object.entries(runsByPrefix)) {
    const prefix = Number(key);
    byPrefix[prefix] = [];
    for (const [first, immediates, names] of runs) {
      for (const [at, name] of names.split(" ").flatMap(expand).entries()) {
        if (name === "-") continue;
        const [code, flow, memory] = [first + at, flows[name] ?? "next", memoryUseOf(name, immediates)];
        all.push(
          (byPrefix[prefix][code] = {
            name,
            prefix,
            code,
            immediates,
            flow,
            isLabel: LABELS.includes(name),
            memory,
          }),
        );
      }
    }
  }
  return { all, byPrefix, byName: new Map(all.toReversed().map((opcode) => [opcode.name, opcode])) };
}

export const opcodes = (): readonly Opcode[] => (table ??= makeTable()).all;

export const opcodeAt = (prefix: number, code: number): Opcode | undefined =>
  (table ??= makeTable()).byPrefix[prefix]?.[code];

export const opcodeNamed = (name: string): Opcode | undefined => (table ??= makeTable()).byName.get(name);
