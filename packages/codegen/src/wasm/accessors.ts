import { WASM_GLOBALS_ADDRESS, type WasmSignature, WasmTypeCode } from "@bpatch/symtab";
import type { Assembler } from "./assembler.js";
import { fromBits, isNumber, toBits } from "./bits.js";
import type { Draft } from "./draft.js";

/* Functions that get at globals by a computed address, which no instruction can. */

/** Globals are picked in two steps, since engines limit the length of a `br_table` and dislike deep nesting. */
const GROUP_BITS = 8;

const signatures: Record<"get" | "set" | "load" | "store", WasmSignature> = {
  get: { parameters: ["i32"], results: ["i64"] },
  set: { parameters: ["i32", "i64"], results: [] },
  load: { parameters: ["i32", "i32"], results: ["i64"] },
  store: { parameters: ["i32", "i32", "i64"], results: [] },
};

/** A whole body that returns from the arm which the index picks, and traps if there is none. */
function dispatch(asm: Assembler, index: string, count: number, arm: (n: number) => void): void {
  const cases = Array.from({ length: count + 1 }, (_, n) => n);
  const ending = (n: number) => {
    if (n < count) arm(n);
    asm.code`${n < count ? "return" : "unreachable"}`;
  };
  asm.unsigned(0).select(() => asm.code`local.get 0 ${index}`, cases, cases.length, ending).code`end`;
}

function groupAccessor(draft: Draft, action: "get" | "set", group: number): number {
  const { storage } = draft.project;
  const first = group << GROUP_BITS;
  const write = (asm: Assembler) =>
    dispatch(
      asm,
      `i32.const ${first} i32.sub`,
      Math.min(1 << GROUP_BITS, storage.globalCount - first),
      (n) => {
        const global = storage.globalNumbered(first + n);
        if (!global || !isNumber(global.type) || (action === "set" && !global.isMutable))
          asm.code`unreachable`;
        else if (action === "get") asm.code`global.get ${first + n} ${toBits(global.type)}`;
        else asm.code`local.get 1 ${fromBits(global.type)} global.set ${first + n}`;
      },
    );
  return draft.added(`${action} ${group}`, { signature: signatures[action], write });
}

/** `get(index)` or `set(index, bits)`. */
function wordAccessor(draft: Draft, action: "get" | "set"): number {
  const write = (asm: Assembler) =>
    dispatch(
      asm,
      `i32.const ${GROUP_BITS} i32.shr_u`,
      Math.ceil(draft.project.storage.globalCount / 2 ** GROUP_BITS),
      (group) => {
        asm.code`local.get 0 ${action === "set" ? "local.get 1" : ""} call ${groupAccessor(draft, action, group)}`;
      },
    );
  return draft.added(action, { signature: signatures[action], write });
}

// In terms of the parameters `address` and `size`. A shift of an i64 counts modulo 64.
const INDEX = `local.get 0 i32.const ${WASM_GLOBALS_ADDRESS | 0} i32.sub i32.const 3 i32.shr_u`;
const NEXT_INDEX = `${INDEX} i32.const 1 i32.add`;
const SHIFT = "local.get 0 i32.const 3 i32.shl i64.extend_i32_u";
const REST = `i64.const 0 ${SHIFT} i64.sub`;
const STRADDLES = "local.get 0 i32.const 7 i32.and local.get 1 i32.add i32.const 8 i32.gt_u";
const MASK = "i64.const -1 i32.const 64 local.get 1 i32.const 3 i32.shl i32.sub i64.extend_i32_u i64.shr_u";

/** `load(address, size)`, which gives up to 8 bytes, extended with zeros. */
export function loader(draft: Draft): number {
  const write = (asm: Assembler) => {
    const get = wordAccessor(draft, "get");
    asm.unsigned(0).code`
      ${INDEX} call ${get} ${SHIFT} i64.shr_u
      ${STRADDLES} if i64 ${NEXT_INDEX} call ${get} ${REST} i64.shl else i64.const 0 end
      i64.or ${MASK} i64.and end`;
  };
  return draft.added("load", { signature: signatures.load, write });
}

/** `store(address, size, bits)`. */
export function storer(draft: Draft): number {
  const write = (asm: Assembler) => {
    const [get, set] = [wordAccessor(draft, "get"), wordAccessor(draft, "set")];
    // old ^ ((old ^ new) & mask) takes the masked bits from the new value, and the others from the old.
    const merge = (index: string, placing: string) => asm.code`
      ${index} ${index} call ${get} local.tee 3
      local.get 3 local.get 2 ${placing} i64.xor ${MASK} ${placing} i64.and i64.xor call ${set}`;
    asm.unsigned(1).unsigned(1).byte(WasmTypeCode.i64);
    merge(INDEX, `${SHIFT} i64.shl`).code`${STRADDLES} if void`;
    merge(NEXT_INDEX, `${REST} i64.shr_u`).code`end end`;
  };
  return draft.added("store", { signature: signatures.store, write });
}
