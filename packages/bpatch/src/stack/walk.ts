import type { ThreadState } from "@bpatch/proccontrol";
import type { Engine } from "../engine/index.js";
import type { AddressSpace } from "../space/address-space.js";
import type { MappedObject } from "../space/mapped-object.js";
import { mayBeReturnedTo } from "./frame-shape.js";
import { type Step, Unwinder } from "./unwinder.js";

export interface StackFrame {
  readonly kind: "normal" | "signal" | "trampoline";
  /** In code that has been moved, the address that it was moved from. */
  readonly pc: number;
  /** An address in the instruction that is running: for a caller, in the call, which may end its function. */
  readonly address: number;
  readonly object?: MappedObject;
  /** Whether `pc` stands for an address in generated code. */
  readonly isMoved?: boolean;
  readonly framePointer: bigint;
}

/** An address space that may have code from the kernel besides its objects. */
export interface WalkedSpace extends AddressSpace {
  readonly vdso: MappedObject | null;
}

/** More than a stack can hold, unless it is corrupt and leads in a circle. */
const MAX_FRAMES = 1 << 20;
/** With a link register, a leaf needs no frame, and nor does a caller of the vDSO. */
const MAX_FRAMELESS = 2;

/** The loader jumps there, and leaves a stale address in the link register. */
const isProgramEntry = (object: MappedObject | undefined, pc: number) =>
  object?.isExecutable === true && pc - object.bias === Number(object.symtab.entry);

function walkFrom(space: WalkedSpace, engine: Engine, state: ThreadState): StackFrame[] {
  const unwinder = new Unwinder(space, state.registers);
  const objects = [...space.objects(), space.vdso];
  const frames: StackFrame[] = [];
  const signalFrames = new Set<bigint>();
  let registers = unwinder.firstRegisters();
  let isExact = true;
  let isGuess = false;
  let frameless = 0;

  for (let pc = state.registers.pc; frames.length < MAX_FRAMES; pc = Number(registers.get(unwinder.pc))) {
    let address: number = isExact ? pc : pc - 1;
    const generated = engine.locate(address);
    if (generated) {
      const framePointer = registers.get(unwinder.stackPointer) ?? 0n;
      if (generated.inProbe) frames.push({ kind: "trampoline", pc, address, framePointer });
      if (generated.frame) registers = unwinder.leaveProbe(registers, generated.frame);
      address = pc = generated.address;
      isExact = true;
      registers.set(unwinder.pc, BigInt(pc));
    }

    const object = objects.find((each) => each?.contains(address)) ?? undefined;
    const stackPointer = registers.get(unwinder.stackPointer) ?? 0n;
    if (!object && state.depth > 0) {
      // This is the one-time code, and what lies under it is the thread's earlier state.
      frames.push({ kind: "trampoline", pc, address, framePointer: stackPointer });
      break;
    }
    const step: Step | null =
      isExact && isProgramEntry(object, pc) ? null : unwinder.step(registers, object, address, isExact);
    const isSignal: boolean = step?.isSignalFrame === true;
    if (isGuess && object && !generated && !isSignal && !mayBeReturnedTo(object, pc - object.bias)) break;
    frames.push({
      kind: isSignal ? "signal" : "normal",
      pc,
      address: isSignal ? pc : address,
      object,
      isMoved: generated !== null,
      framePointer: unwinder.framePointerOf(registers, step),
    });

    if (!step || !(isSignal ? step.registers.has(unwinder.pc) : step.registers.get(unwinder.pc))) break;
    frameless = step.frameAddress === stackPointer ? frameless + 1 : 0;
    const isStuck =
      frameless > MAX_FRAMELESS || (frameless > 0 && step.registers.get(unwinder.pc) === BigInt(pc));
    // Only a signal can lead to another stack. Otherwise a caller's frame never lies below its callee's.
    if (isSignal ? signalFrames.has(stackPointer) : step.frameAddress < stackPointer || isStuck) break;
    if (isSignal) signalFrames.add(stackPointer);
    registers = step.registers;
    isExact = isSignal;
    isGuess = step.isGuess === true;
  }
  return frames;
}

/** The frames of a stopped thread, innermost first, from its states as `Thread.states` gives them. */
export function walkStack(space: WalkedSpace, engine: Engine, states: readonly ThreadState[]): StackFrame[] {
  return states.toReversed().flatMap((state) => walkFrom(space, engine, state));
}
