import { execFileSync } from "node:child_process";
import iced from "iced-x86";
import { compile } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { type Instruction, isaFor, RegisterSet, x86_64 } from "@bpatch/instruction";
import { randomEncodings, randomNumbers, show } from "./samples.js";

// The processor is the oracle here: what liveness calls dead must make no difference to it.

const { reg, registers } = x86_64;
const isa = isaFor("x86_64");
const random = randomNumbers(5);
const RECORD_SIZE = 656;
const [FLAGS_AT, VECTORS_AT, CODE_AT, SIGNAL_AT] = [32, 128, 640, 655];
const flagBits = [11, 7, 6, 4, 0, 2, 10];

const observed = registers.general
  .without(reg.rsp)
  .union(registers.flag)
  .union(RegisterSet.range(reg.xmm0, 16))
  .union(RegisterSet.range(reg.upper0, 16));

function slot(record: Buffer, register: number) {
  if (register < 16) return record.subarray(8 * register, 8 * register + 8);
  const at = VECTORS_AT + 32 * (register & 15) + (register >= reg.upper0 ? 16 : 0);
  return record.subarray(at, at + 16);
}

function valueOf(record: Buffer, register: number) {
  if (!registers.flag.has(register)) return slot(record, register).toString("latin1");
  return (record.readUInt16LE(FLAGS_AT) >> flagBits[register - reg.of]) & 1;
}

/** Zero comes up often, since counts and sources of zero are where writes fail to happen. */
function scramble(record: Buffer, register: number) {
  if (registers.flag.has(register)) {
    record.writeUInt16LE(
      record.readUInt16LE(FLAGS_AT) ^ (random(2) << flagBits[register - reg.of]),
      FLAGS_AT,
    );
  } else {
    const bytes = slot(record, register).fill(0);
    if (random(3)) for (let at = 0; at < bytes.length; at++) bytes[at] = random(256);
  }
}

/** Whether its results follow from the observed registers alone. */
function isSelfContained(instruction: Instruction) {
  if (instruction.flow !== "next" || instruction.isSystemCall) return false;
  const touched = instruction.reads.union(instruction.writes);
  if (!observed.with(reg.mxcsr).includes(touched) || instruction.memoryAccesses.length > 0) return false;
  const decoder = new iced.Decoder(64, instruction.bytes, iced.DecoderOptions.None);
  const decoded = decoder.decode();
  const { isPrivileged, rflagsUndefined } = decoded;
  decoded.free();
  decoder.free();
  const asksTheMachine =
    /^(rd|wr|cpuid|x[gs]etbv|.*wait|.*monitor|tpause|sldt|str|smsw|ver[rw]|lar|lsl|xtest)/;
  if (isPrivileged || asksTheMachine.test(instruction.mnemonic)) return false;
  return { undefinedFlags: new RegisterSet(0, rflagsUndefined & 0x7f, 0, 0) };
}

test("the processor reads, writes and overwrites no more than we say", () => {
  const trials = [];
  const perMnemonic = new Map();
  for (const bytes of randomEncodings(6, 150_000)) {
    const instruction = isa.decode(bytes, 0, 0);
    if (instruction.flow === "invalid" || x86_64.layoutOf(instruction).hasMemoryOperand) continue;
    const seen = perMnemonic.get(instruction.mnemonic) ?? 0;
    const traits = seen < 40 && isSelfContained(instruction);
    if (!traits) continue;
    perMnemonic.set(instruction.mnemonic, seen + 1);

    const first = Buffer.alloc(RECORD_SIZE).fill(0x90, CODE_AT, SIGNAL_AT);
    first.set(instruction.bytes, CODE_AT);
    for (const register of observed) scramble(first, register);
    const second = Buffer.from(first);
    for (const register of observed.difference(instruction.reads)) scramble(second, register);
    trials.push({ instruction, first, second, ...traits });
  }

  const runner = compile(new URL("fixtures/run-instruction.c", import.meta.url), ["-O1"]);
  const input = Buffer.concat(trials.flatMap(({ first, second }) => [first, second]));
  const results = execFileSync(runner, { input, maxBuffer: input.length + 1, timeout: 60_000 });

  const problems = new Map();
  const ran = new Set();
  trials.forEach(({ instruction, first, second, undefinedFlags }, n) => {
    const [afterFirst, afterSecond] = [0, 1].map((run) => results.subarray((2 * n + run) * RECORD_SIZE));
    if (afterFirst[SIGNAL_AT]) return;
    ran.add(instruction.mnemonic);
    for (const register of observed.difference(undefinedFlags)) {
      const after = valueOf(afterFirst, register);
      const mustMatch =
        instruction.overwrites.has(register) || valueOf(first, register) === valueOf(second, register);
      let problem;
      if (!instruction.writes.has(register) && after !== valueOf(first, register)) problem = "changed";
      else if (mustMatch && after !== valueOf(afterSecond, register)) problem = "depends on a dead register";
      else continue;
      const { name } = registers.describe(register);
      problems.set(instruction.mnemonic, `${show(instruction.bytes)} ${instruction}: ${name} ${problem}`);
    }
  });
  assert.equal([...problems.values()], []);
  assert.ok(ran.size > 300, `only ${ran.size} mnemonics ran`);
});

test.run();
