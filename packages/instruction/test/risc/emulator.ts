import { execFileSync } from "node:child_process";
import { compile, type Target } from "test-support";
import * as assert from "uvu/assert";
import type { Instruction, Isa, MemoryAccess, Register, RegisterSet } from "@bpatch/instruction";
import { randomNumbers, show } from "../samples.js";
import { namedRegisters } from "./objdump.js";

// qemu is the oracle here. Each instruction runs twice, from states that agree only in what we say that it reads.

const [MEMORY_AT, CODE_AT, LENGTH_AT, FAILED_AT, RECORD_SIZE] = [2048, 2560, 2568, 2572, 2576];
const [MEMORY_ADDRESS, CODE_ADDRESS] = [0x2000_0000, 0x2001_0000];
const ACCESSED = 256;

export interface Bench {
  readonly isa: Isa;
  readonly target: Target;
  readonly cpu: string;
  readonly observed: RegisterSet;
  /** The bits that can be set in each register that is not all data. */
  readonly settable: ReadonlyMap<Register, number>;
  /** Whether its results follow from the observed registers and memory. */
  isRepeatable(instruction: Instruction): boolean;
}

const random = randomNumbers(5);
const noise = Buffer.from(Array.from({ length: 1 << 16 }, () => random(256)));
const scramble = (bytes: Buffer) => noise.copy(bytes, 0, random(noise.length - bytes.length));
const memoryOf = (record: Buffer) => record.subarray(MEMORY_AT, CODE_AT);
const slotOf = (record: Buffer, register: Register) =>
  record.subarray(16 * register, 16 * register + (register < 64 ? 8 : 16));

function scrambleRegisters(record: Buffer, registers: RegisterSet, { settable }: Bench): void {
  for (const register of registers) {
    const [slot, mask] = [slotOf(record, register), settable.get(register)];
    scramble(slot);
    if (mask !== undefined) slot.writeBigUInt64LE(BigInt((slot.readInt32LE() & mask) >>> 0));
  }
}

/** Sets the registers so that the access is to a known place. False if they cannot be. */
function aim(record: Buffer, access: MemoryAccess): boolean {
  const { base, index, scale, displacement, indexSize, isIndexSigned, size, alignment } = access;
  if (base === null || base === index || size === 0 || access.isInexact) return false;
  let offset = BigInt(displacement - (alignment ? alignment - 1 : 0));
  if (index !== null) {
    const value = slotOf(record, index).readBigUInt64LE();
    offset += BigInt[isIndexSigned ? "asIntN" : "asUintN"](8 * indexSize, value) * BigInt(scale);
  }
  slotOf(record, base).writeBigUInt64LE(BigInt.asUintN(64, BigInt(MEMORY_ADDRESS + ACCESSED) - offset));
  return true;
}

function trialOf(bench: Bench, instruction: Instruction) {
  const { flow, isSystemCall, reads, writes, memoryAccesses } = instruction;
  if (flow !== "next" || isSystemCall || !bench.observed.includes(reads.union(writes))) return [];
  const first = Buffer.alloc(RECORD_SIZE);
  first.set(instruction.bytes, CODE_AT);
  first.writeUInt32LE(instruction.length, LENGTH_AT);
  scrambleRegisters(first, bench.observed, bench);
  scramble(memoryOf(first));
  if (!bench.isRepeatable(instruction) || !memoryAccesses.every((access) => aim(first, access))) return [];
  const second = Buffer.from(first);
  scrambleRegisters(second, bench.observed.difference(reads), bench);
  scramble(memoryOf(second));
  const access = memoryAccesses.at(0);
  if (access?.isLoad) memoryOf(first).copy(memoryOf(second), ACCESSED, ACCESSED, ACCESSED + access.size);
  return [{ instruction, first, second }];
}

function memoryProblem(
  { memoryAccesses, exclusive }: Instruction,
  before: Buffer,
  after: Buffer,
  other: Buffer,
) {
  const end = ACCESSED + (memoryAccesses.at(0)?.isStore ? memoryAccesses[0].size : 0);
  const agree = (a: Buffer, b: Buffer, from: number, to?: number) =>
    memoryOf(a).subarray(from, to).equals(memoryOf(b).subarray(from, to));
  if (!agree(before, after, 0, ACCESSED) || !agree(before, after, end)) return "stores elsewhere";
  return exclusive || agree(after, other, ACCESSED, end) ? null : "stores less, or what is dead";
}

function problemOf(bench: Bench, instruction: Instruction, [first, second, after, other]: Buffer[]) {
  const { observed, isa } = bench;
  for (const register of observed) {
    const agree = (a: Buffer, b: Buffer) => slotOf(a, register).equals(slotOf(b, register));
    const { name } = isa.registers.describe(register);
    if (!instruction.writes.has(register) && !agree(first, after)) return `${name} changed`;
    if ((instruction.overwrites.has(register) || agree(first, second)) && !agree(after, other))
      return `${name} depends on what is dead`;
  }
  const [before, later] = [first, after].map((each) =>
    slotOf(each, isa.registers.stackPointer).readBigInt64LE(),
  );
  const { stackChange } = instruction;
  if (stackChange !== null && BigInt.asIntN(64, later - before) !== BigInt(stackChange))
    return "stack change";
  return memoryProblem(instruction, first, after, other);
}

/** To load twice into one register, or to step one that is also moved, has no defined result. */
function isUnpredictable(instruction: Instruction): boolean {
  const named = namedRegisters(instruction);
  return instruction.memoryAccesses.length > 0 && new Set(named).size < named.length;
}

/** Throws if an instruction reads or writes more than we say. Gives the mnemonics that ran. */
export function compareWithEmulator(bench: Bench, encodings: readonly Uint8Array[]): Set<string> {
  const trials = encodings
    .map((bytes) => bench.isa.decode(bytes, 0, CODE_ADDRESS))
    .filter((instruction) => !isUnpredictable(instruction))
    .flatMap((instruction) => trialOf(bench, instruction));
  const { target } = bench;
  const runner = compile(new URL("../fixtures/run-word.c", import.meta.url), ["-O1", "-static"], { target });
  const input = Buffer.concat(trials.flatMap(({ first, second }) => [first, second]));
  const options = { input, maxBuffer: input.length + 1, timeout: 120_000 };
  const results = execFileSync(target.emulator[0], ["-cpu", bench.cpu, runner], options);

  const problems = new Map<string, string>();
  const ran = new Set<string>();
  trials.forEach(({ instruction, first, second }, n) => {
    const [after, other] = [0, 1].map((run) => results.subarray((2 * n + run) * RECORD_SIZE));
    if (after[FAILED_AT]) return;
    ran.add(instruction.mnemonic);
    const problem = problemOf(bench, instruction, [first, second, after, other]);
    if (problem)
      problems.set(instruction.mnemonic, `${show(instruction.bytes)} ${String(instruction)}: ${problem}`);
  });
  assert.equal([...problems.values()], []);
  return ran;
}
