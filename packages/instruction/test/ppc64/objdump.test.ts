import { targets } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { type Instruction, ppc64 } from "@bpatch/instruction";
import { prefixedTable, table } from "../../src/ppc64/table.js";
import { compareWithObjdump, type Dialect, namedRegisters } from "../risc/objdump.js";
import { bytesOf, randomWords, samplesOf } from "../risc/words.js";
import { textOf } from "../samples.js";

const { isa, reg } = ppc64;
const target = targets.ppc64;

/** The base instructions of the few aliases that we use. */
function baseOf(mnemonic: string): string {
  const named: Record<string, string> = { li: "addi", lis: "addis", mr: "or", nop: "ori" };
  return (
    named[mnemonic] ?? mnemonic.replace(/^(cmpl?)[wd](i?)$/, "$1$2").replace(/^(m[ft])(lr|ctr)$/, "$1spr")
  );
}

const firsts: Record<string, number> = { r: 0, f: reg.f0, v: reg.v0, vs: reg.vs0, cr: reg.cr0 };

function registersIn(text: string): number[] {
  const found = text.matchAll(/(?<![\w*])(r|f|v|vs|cr)(\d+)\b/g);
  return Array.from(found, ([, kind, number]) => firsts[kind] + Number(number));
}

function flowOf(mnemonic: string, text: string): string {
  const isAlways = (parseInt(text) & 0x14) === 0x14;
  if (/^b(a|ca?)?$/.test(mnemonic)) return mnemonic.includes("c") && !isAlways ? "conditional-jump" : "jump";
  const conditional = mnemonic.startsWith("bc") && !isAlways ? "?" : "";
  if (/^bc?la?$/.test(mnemonic)) return `call${conditional}`;
  if (/^bc(lr|ctr|tar)l$/.test(mnemonic)) return `indirect-call${conditional}`;
  if (/^bc(ctr|tar)$/.test(mnemonic)) return `indirect-jump${conditional}`;
  if (mnemonic === "bclr") return `return${conditional}`;
  if (/^t[wd]i?$/.test(mnemonic) && text.startsWith("31,"))
    return mnemonic + text === "tw31,r0,r0" ? "halt" : "breakpoint";
  return mnemonic === "attn" ? "halt" : "next";
}

function numberDifference(
  { operands, target, pcRelative, address }: Instruction,
  mnemonic: string,
  text: string,
) {
  if (target !== null)
    return BigInt.asIntN(32, BigInt(text.split(",").at(-1) ?? "") - BigInt(target)) ? "target" : null;
  if (mnemonic === "addpcis")
    return pcRelative?.address === address + 4 + 0x10000 * Number(text.split(",")[1]) ? null : "address";
  const memory = operands.find((operand) => operand.kind === "memory");
  const written = /(-?\d+)\(/.exec(text);
  if (memory && Boolean(memory.update) !== /^(l|st)[a-z]*ux?$/.test(mnemonic)) return "update";
  if (memory)
    return !written || memory.displacement === Number(written[1]) + (pcRelative ? address : 0)
      ? null
      : "displacement";
  if (
    !/^(rl|p?add|subf|mul|x?or|and|sra|cmpl?i|extswsli|vsldoi|vspltis|xx[sp]|m[ft]spr|[xv]*tstdc)/.test(
      mnemonic,
    )
  )
    return null;
  const theirs = text
    .split(",")
    .filter((part) => /^-?\d+$/.test(part))
    .map(Number);
  const scale = /^(add|x?or|and)is/.test(mnemonic) ? 0x10000 : 1;
  const ours = operands.flatMap((each) =>
    each.kind === "immediate" ? Number(each.value) / scale - (pcRelative ? address : 0) : [],
  );
  return ours.every((value) => theirs.includes(value)) ? null : `immediates ${String(ours)}`;
}

function difference(instruction: Instruction, mnemonic: string, text: string): string | null {
  if (baseOf(instruction.mnemonic) !== mnemonic) return instruction.mnemonic;
  const flow = instruction.flow + (instruction.isConditional ? "?" : "");
  if (flow !== flowOf(mnemonic, text)) return flow;
  const ours = namedRegisters(instruction);
  // objdump names only the first of a pair, and both sources of `mr`.
  if (/^p?(l|st)(q|xvp)/.test(mnemonic)) ours.splice(0, 2, ours[0] & ~1);
  // It names a field of fpscr as if it were one of cr.
  if (mnemonic === "mcrfs") return ours[0] === registersIn(text)[0] ? null : "field";
  if (instruction.mnemonic === "mr") ours.push(ours[1]);
  if (instruction.mnemonic !== "nop" && String(ours) !== String(registersIn(text)))
    return `registers ${String(ours)}`;
  return numberDifference(instruction, mnemonic, text);
}

const options = ["-m", "powerpc:common64", "-EL", "-M", "power10,raw"];
const dialect: Dialect = { isa, target, options, difference };

test("agrees with objdump on all of libc", () => {
  const text = textOf(target.library("libc.so.6"), target.tool("objcopy"));
  const { compared, unknown } = compareWithObjdump(dialect, text);
  assert.ok(compared > 50_000);
  // A transaction may put back any register.
  assert.equal(
    unknown.filter((each) => !/^t(begin|abort|end)\./.test(each)),
    [],
  );
});

test("agrees with objdump on each form, and on random words", () => {
  const words = [...samplesOf(table(), 12), ...Array.from({ length: 30_000 }, randomWords(3))];
  assert.ok(compareWithObjdump(dialect, bytesOf(...words)).compared > 20_000);
});

test("agrees with objdump on instructions with a prefix", () => {
  const random = randomWords(4);
  const words = [0, 1, 2, 3].flatMap((kind) => {
    const [modifies, isRelative] = [kind >> 1, kind & 1];
    return samplesOf(prefixedTable(modifies === 1, isRelative === 1), 12).flatMap((word) => [
      0x0400_0000 | (modifies << 25) | (isRelative << 20) | (random() & 0x3ffff),
      isRelative ? word & ~0x1f0000 : word,
    ]);
  });
  assert.ok(compareWithObjdump(dialect, bytesOf(...words)).compared > 500);
});

test.run();
