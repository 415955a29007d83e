import type { Layout } from "./layout.js";
import { opcodeList } from "./opcode-list.js";

const PATTERN_SIZE = 9;
const shortPatterns: Readonly<Record<string, string | undefined>> = {
  "": "ffffffffffffffffff",
  m: "ff0000000000000000",
  r: "00ffffffffffffffff",
};

/** For each opcode, the nine bytes that `opcodeList` describes. */
function expand(list: string): Uint8Array {
  const table = Buffer.alloc(256 * PATTERN_SIZE);
  for (const [, first, last = first, pattern = ""] of list.matchAll(/(\w\w)(?:-(\w\w))?(?::(\w+))?/g)) {
    const [start, end] = [parseInt(first, 16), parseInt(last, 16) + 1];
    table.fill(shortPatterns[pattern] ?? pattern, start * PATTERN_SIZE, end * PATTERN_SIZE, "hex");
  }
  return table;
}

/** The one-byte opcodes that 64-bit code lacks. */
const ONLY_32_BIT = "06-07 0e 16-17 1e-1f 27 2f 37 3f 40-4f 60-61 62:m 82 9a c4-c5:m ce d4-d6 ea";

const tables = new Array<Uint8Array | undefined>(4 * 32 * 4);

/**
 * Whether the opcode exists with this mandatory prefix, ModRM byte and lock prefix.
 * Reserved vector lengths and register numbers are not looked for: they never change an instruction's length.
 */
export function isDefined(layout: Layout): boolean {
  const { encoding, map, opcode, modrm, regField } = layout;
  const prefix = map === 0 ? 0 : layout.mandatoryPrefix;
  const hasMore = map === 0 && layout.wordSize === 4;
  const family = hasMore ? 3 : encoding === "vex" ? 1 : encoding === "evex" ? 2 : 0; // XOP's maps are its own.
  const table = (tables[(family * 32 + map) * 4 + prefix] ??= expand(
    `${opcodeList[`${encoding} ${map} ${prefix}`] ?? ""} ${hasMore ? ONLY_32_BIT : ""}`,
  ));
  const at = opcode * PATTERN_SIZE;
  const allowed = modrm < 0xc0 ? table[at] >> regField : table[at + 1 + regField] >> (modrm & 7);
  return (allowed & 1) === 1 && (!layout.hasLockPrefix || isLockable(layout));
}

function isLockable({ map, opcode, regField, hasMemoryOperand }: Layout): boolean {
  if (!hasMemoryOperand || map > 1) return false;
  if (map === 1) {
    if (opcode === 0xba) return regField > 4;
    if (opcode === 0xc7) return regField === 1;
    return [0xab, 0xb0, 0xb1, 0xb3, 0xbb, 0xc0, 0xc1].includes(opcode);
  }
  if (opcode < 0x38) return (opcode & 7) < 2;
  if (opcode >= 0x80 && opcode <= 0x83) return regField !== 7;
  if (opcode === 0xf6 || opcode === 0xf7) return regField === 2 || regField === 3;
  return opcode >= 0xfe ? regField < 2 : opcode === 0x86 || opcode === 0x87;
}
