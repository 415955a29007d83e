import { i386, RegisterSet } from "@bpatch/instruction";
import type { StepOf } from "../../snippet/ir/steps.js";
import type { SystemCallName } from "../../snippet/tree.js";
import { type BodyWriter, dataRegistersOf } from "../../x86/snippet/body.js";
import type { Assembler } from "../assembler.js";
import { callerSaved, registerOf, systemCallRegisters } from "./abi.js";
import type { Floats } from "./floats.js";
import type { Operands } from "./operands.js";
import { baseRegisterFor, emitWithBase } from "./rerun.js";

const { eax, ecx, edx, esp, ebp, x87 } = i386.reg;

const systemCallNumbers: Record<SystemCallName, bigint> = {
  write: 4n,
  close: 6n,
  getpid: 20n,
  rt_sigprocmask: 175n,
  // mmap2, since mmap takes its arguments in memory.
  mmap: 192n,
  gettid: 224n,
  openat: 295n,
  rt_tgsigqueueinfo: 335n,
  process_vm_readv: 347n,
  // clock_gettime64, whose timespec is that of the 64-bit machines.
  clock_gettime: 403n,
};

/** Writes the steps that run code other than the snippet's own. */
export class CallEmitter {
  constructor(
    private readonly body: BodyWriter<Assembler>,
    private readonly operands: Operands,
    private readonly floats: Floats,
  ) {}

  call(step: StepOf<"call">): void {
    const { body, operands } = this;
    const { asm } = body;
    const { effects, slots, inputs, result } = step;
    const carriers = RegisterSet.from(slots.filter(({ area }) => area === "float").map(registerOf));
    const vectors = body.vectorStateFor(step, step.returnsFloat ? carriers.with(x87) : carriers);
    vectors?.save();

    slots.forEach(({ area, index, size = 4 }, at) => {
      if (area === "stack") operands.store({ base: esp, displacement: 4 * index }, inputs[at], size);
      else if (area === "float") body.sse.loadWord(index, operands.inMemory(inputs[at]));
    });
    const loaded = slots.flatMap((slot, at) =>
      slot.area === "integer" ? [operands.load(registerOf(slot), operands.low(inputs[at]))] : [],
    );
    const spare = loaded.includes(eax) ? undefined : eax;
    body.clobber(eax, ...(effects?.registers ?? callerSaved).intersection(callerSaved));
    asm.call(step.target, spare);

    if (slots.some(({ area }) => area === "stack")) {
      operands.borrow(ecx);
      body.frame.resetStackPointer(asm, ecx);
    }
    if (step.returnsFloat) this.floats.popInto(result, step.resultSize ?? 8);
    else operands.produce(result, eax, edx);
    vectors?.restore();
  }

  systemCall({ name, inputs, result }: StepOf<"system-call">): void {
    const { body, operands } = this;
    const enter = () => {
      inputs.forEach((input, at) => operands.load(systemCallRegisters[at], operands.low(input)));
      // mmap2 counts its offset in units of 4096 bytes.
      if (name === "mmap") body.asm.shift("shr", ebp, 12n);
      operands.load(eax, systemCallNumbers[name]);
      body.asm.plain("int80");
    };
    if (inputs.length > systemCallRegisters.indexOf(ebp)) body.frame.withoutAnchor(body.asm, enter);
    else enter();
    operands.produceSigned(result);
  }

  instruction(step: StepOf<"instruction">): void {
    const { body, operands } = this;
    const { buffer } = body.asm;
    const { instruction, inputs } = step;
    if (inputs.length === 0) return body.runInstruction(step, () => buffer.bytes(instruction.bytes));
    const base = operands.load(baseRegisterFor(instruction, dataRegistersOf(step)), operands.low(inputs[0]));
    body.runInstruction(step, () => emitWithBase(buffer, instruction, base));
  }
}
