import { targets } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { aarch64, type Instruction } from "@bpatch/instruction";
import { table } from "../../src/aarch64/table.js";
import { compareWithObjdump, type Dialect, namedRegisters } from "../risc/objdump.js";
import { bytesOf, randomWords, samplesOf } from "../risc/words.js";
import { textOf } from "../samples.js";

const { isa, reg } = aarch64;
const target = targets.aarch64;

/** The base instructions of the few aliases that we use, and of those that objdump does not. */
const bases: Record<string, RegExp | undefined> = {
  mov: /^(add|orr|movz|movn)$/,
  cmp: /^subs$/,
  cmn: /^adds$/,
  tst: /^ands$/,
  dc: /^sys$/,
  ic: /^sys$/,
  dsb: /^p?ssbb$/,
};

function registersIn(text: string): number[] {
  const listed = text.replace(/v(\d+)\.\w+-v(\d+)\.\w+/, (_, first: string, last: string) =>
    Array.from({ length: +last - +first + 1 }, (_, at) => `v${+first + at}`).join(),
  );
  return Array.from(listed.matchAll(/\b(?:w?sp|([xwbhsdqvzp])(\d+))\b/g), ([, letter, number]) => {
    if (!letter) return reg.sp;
    return Number(number) + (letter === "p" ? reg.p0 : "xw".includes(letter) ? 0 : reg.v0);
  });
}

const flows: [RegExp, string][] = [
  [/^(b|bc?\.(al|nv))$/, "jump"],
  [/^(bc?\..*|[ct]bn?z)$/, "conditional-jump"],
  [/^bl$/, "call"],
  [/^blr/, "indirect-call"],
  [/^br(?!k)/, "indirect-jump"],
  [/^ret/, "return"],
  [/^(udf|hlt|hvc|smc|eret|tcancel|dcps.)$/, "halt"],
  [/^brk$/, "halt breakpoint"],
];

function addressDifference({ operands, target, pcRelative }: Instruction, mnemonic: string, text: string) {
  const address = /(?:^| )0x([0-9a-f]{12})$/.exec(text);
  if ((target ?? pcRelative?.address) !== (address ? parseInt(address[1], 16) : undefined)) return "address";
  const memory = operands.at(-1);
  const written = /\[(?:x\d+|sp)(?:, #(-?\d+))?\](!|, #(-?\d+)|, x)?$/.exec(text);
  if (!written || memory?.kind !== "memory" || /^(cpy|set)/.test(mnemonic)) return null;
  const [, displacement = 0, step, after] = written;
  if (memory.displacement !== Number(displacement)) return "displacement";
  return memory.update?.by === (step && Number(after ?? displacement)) ? null : "update";
}

/** For the instructions whose immediates objdump prints as we give them. */
function immediateDifference({ operands }: Instruction, base: string, text: string) {
  const written = /#(-?\w+)(?:, lsl #(\d+))?$/.exec(text);
  const last = operands.at(-1);
  const isPlain = /^(add|sub|and|orr|eor|mov[zn]$|[su]?bfm|extr|[su]sh[rl]|shl)/.test(base);
  const shiftsRegister = /[xw](\d+|zr), (ls[lr]|asr|ror|[su]xt)/.test(text);
  const isVectorByte = base === "orr" && text.startsWith("v");
  if (!isPlain || shiftsRegister || isVectorByte || !written || last?.kind !== "immediate") return null;
  const value = BigInt(written[1]) << BigInt(written[2] ?? 0);
  return BigInt.asIntN(8 * last.size, base === "movn" ? ~value : value) === last.value ? null : "immediate";
}

function difference(instruction: Instruction, mnemonic: string, text: string): string | null {
  const isHint = mnemonic === "hint" && instruction.flow === "next";
  if (instruction.mnemonic !== mnemonic && !isHint && !bases[instruction.mnemonic]?.test(mnemonic))
    return instruction.mnemonic;
  const flow = flows.find(([pattern]) => pattern.test(mnemonic))?.[1] ?? "next";
  if (!flow.split(" ").includes(instruction.flow)) return instruction.flow;
  const last = instruction.operands.at(-1);
  const step = last?.kind === "memory" ? (last.update?.register ?? []) : [];
  const ours = namedRegisters(instruction).concat(step);
  const theirs = registersIn(text);
  // We give the addresses of a block copy as operands too.
  const counted = /^(cpy|set)/.test(mnemonic) ? ours.slice(0, theirs.length) : ours;
  if (String(counted) !== String(theirs) && text !== "") return `registers ${String(ours)}`;
  return addressDifference(instruction, mnemonic, text) ?? immediateDifference(instruction, mnemonic, text);
}

const dialect: Dialect = { isa, target, options: ["-m", "aarch64", "-M", "no-aliases"], difference };

test("agrees with objdump on all of libc, and knows all of it", () => {
  const text = textOf(target.library("libc.so.6"), target.tool("objcopy"));
  const { compared, unknown } = compareWithObjdump(dialect, text);
  assert.ok(compared > 50_000);
  assert.equal(unknown, []);
});

test("agrees with objdump on each form, and on random words", () => {
  const words = [...samplesOf(table(), 12), ...Array.from({ length: 30_000 }, randomWords(3))];
  assert.ok(compareWithObjdump(dialect, bytesOf(...words)).compared > 20_000);
});

test.run();
