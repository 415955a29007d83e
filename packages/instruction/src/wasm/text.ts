import { NO_RESULT, type Operation, typeNames } from "./read.js";

const CLAUSES = ["catch", "catch_ref", "catch_all", "catch_all_ref"];

/** The value of an `i32.const` or an `i64.const`, given the whole instruction. */
export function integerIn(bytes: Uint8Array): bigint {
  const bits = bytes.subarray(1).reduceRight((sum, byte) => (sum << 7n) | BigInt(byte & 0x7f), 0n);
  return BigInt.asIntN(Math.min(64, 7 * (bytes.length - 1)), bits);
}

const blockType = (type: number) =>
  type === NO_RESULT ? [] : [type < 0 ? `(result ${typeNames[type]})` : `(type ${type})`];

function floatText(value: number): string {
  if (Number.isFinite(value)) return Object.is(value, -0) ? "-0" : String(value);
  return Number.isNaN(value) ? "nan" : value > 0 ? "inf" : "-inf";
}

function operandTexts(
  { opcode, values }: Operation,
  bytes: Uint8Array,
): readonly (string | number | bigint)[] {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  switch (opcode.immediates) {
    case "block-type":
      return blockType(values[0]);
    case "catches": {
      const clauses = [];
      for (let at = 1; at < values.length; at += 3)
        clauses.push(
          `(${CLAUSES[values[at]]} ${values.slice(values[at + 1] < 0 ? at + 2 : at + 1, at + 3).join(" ")})`,
        );
      return [...blockType(values[0]), ...clauses];
    }
    case "two-indexes":
      if (opcode.flow !== "next") return [...(values[1] ? [values[1]] : []), `(type ${values[0]})`];
      return opcode.name === "table.init" ? values.toReversed() : values;
    case "value-types":
      return values.flatMap(blockType);
    case "heap-type":
      return [typeNames[values[0]]?.replace(/ref$/, "") ?? ""];
    case "memory":
    case "two-memories":
    case "segment-and-memory":
      return opcode.immediates === "segment-and-memory" ? [values[0]] : [];
    case "access":
    case "access-and-lane": {
      const [alignment, offset] = [2 ** values[0], values[1]];
      const isNatural = alignment === (opcode.memory?.size ?? 4);
      return [
        ...(offset ? [`offset=${offset}`] : []),
        ...(isNatural ? [] : [`align=${alignment}`]),
        ...values.slice(2),
      ];
    }
    case "lane":
      return opcode.name === "atomic.fence" ? [] : values;
    case "i32":
    case "i64":
      return [integerIn(bytes)];
    case "f32":
      return [floatText(view.getFloat32(1, true))];
    case "f64":
      return [floatText(view.getFloat64(1, true))];
    case "v128":
      return [...(opcode.name === "v128.const" ? ["i8x16"] : []), ...bytes.subarray(-16)];
    default:
      return values;
  }
}

/** In the standard text format. `bytes` are the instruction's own. */
export const textOf = (operation: Operation, bytes: Uint8Array): string =>
  [operation.opcode.name, ...operandTexts(operation, bytes)].join(" ");
