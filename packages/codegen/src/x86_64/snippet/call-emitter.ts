import { type Register, RegisterSet, x86_64 } from "@bpatch/instruction";
import type { Operand, StepOf } from "../../snippet/ir/steps.js";
import type { SystemCallName } from "../../snippet/tree.js";
import { type BodyWriter, dataRegistersOf } from "../../x86/snippet/body.js";
import { argumentRegisters, callerSaved, systemCallRegisters } from "./abi.js";
import type { Operands } from "./operands.js";
import { baseRegisterFor, emitWithBase } from "./rerun.js";

const { reg } = x86_64;
const { rax, rcx, rsp, r11 } = reg;

const systemCallNumbers: Record<SystemCallName, bigint> = {
  write: 1n,
  close: 3n,
  mmap: 9n,
  rt_sigprocmask: 14n,
  getpid: 39n,
  gettid: 186n,
  clock_gettime: 228n,
  openat: 257n,
  rt_tgsigqueueinfo: 297n,
  process_vm_readv: 310n,
};

export function emitCall(body: BodyWriter, operands: Operands, step: StepOf<"call">): void {
  const { asm, sse } = body;
  const { effects, slots, inputs } = step;
  const floats = slots.filter(({ area }) => area === "float").length;
  const vectors = body.vectorStateFor(step, RegisterSet.range(reg.xmm0, floats));
  vectors?.save();

  const moves: [Register, Operand][] = [];
  slots.forEach(({ area, index }, at) => {
    if (area === "integer") moves.push([argumentRegisters[index], inputs[at]]);
    else if (area === "float") sse.fromInteger(index, operands.inRegisterOrMemory(inputs[at]));
    else asm.mov({ base: rsp, displacement: 8 * index }, operands.inRegisterOrImmediate(inputs[at], 8, rax));
  });
  operands.loadAll(moves);
  body.clobber(
    ...moves.map(([register]) => register),
    ...(effects?.registers ?? callerSaved).intersection(callerSaved),
  );
  if (step.mayBeVariadic) {
    body.clobber(rax);
    asm.mov(rax, BigInt(floats), 4);
  }
  asm.call(step.target);

  if (step.result !== undefined) {
    const home = operands.home(step.result);
    if (step.returnsFloat) sse.extractWord(home, 0);
    else if (home !== rax) asm.mov(home, rax);
  }
  vectors?.restore();
}

export function emitSystemCall(body: BodyWriter, operands: Operands, step: StepOf<"system-call">): void {
  const { asm } = body;
  const { name, inputs, result } = step;
  operands.loadAll(inputs.map((input, at) => [systemCallRegisters[at], input]));
  body.clobber(rax, rcx, r11, ...systemCallRegisters.slice(0, inputs.length));
  asm.mov(rax, systemCallNumbers[name], 4);
  asm.plain("syscall");
  if (result !== undefined && operands.home(result) !== rax) asm.mov(operands.home(result), rax);
}

export function emitInstruction(body: BodyWriter, operands: Operands, step: StepOf<"instruction">): void {
  const { buffer } = body.asm;
  const { instruction, inputs } = step;
  if (inputs.length === 0) return body.runInstruction(step, () => buffer.bytes(instruction.bytes));
  const base = baseRegisterFor(instruction, dataRegistersOf(step));
  body.clobber(base);
  operands.load(base, inputs[0]);
  body.runInstruction(step, () => emitWithBase(buffer, instruction, base));
}
