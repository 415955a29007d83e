import type { MappedObject } from "../space/mapped-object.js";
import type { StackMachine } from "./machine.js";

/** A frame that has no call-frame information. Distances are down from the stack pointer at its function's entry. */
export interface FrameShape {
  /** To the stack pointer. */
  readonly height: number;
  /** To the caller's frame pointer, if that has been pushed. */
  readonly framePointerSlot?: number;
}

/** From Go's tables or from the code itself, at the instruction that has `address` in it. */
export function frameShapeAt(
  { symtab, code }: MappedObject,
  address: number,
  machine: StackMachine,
): FrameShape | null {
  const goFunction = symtab.goFunctions?.functionAt(address);
  if (goFunction) {
    const height = goFunction.stackDepthAt(address);
    return height === null ? null : { height };
  }

  const fn = code.functionContaining(address);
  if (!fn) return null;
  const { graph } = fn;
  const blocks = Array.from({ length: graph.blockCount }, (_, block) => block);
  const instructions = blocks.flatMap((block) => [...graph.instructionAddresses(block)]);
  const height = fn.stackHeightAt(instructions.findLast((start) => start <= address) ?? address);
  if (height === null) return null;

  const { pushFramePointer, frameRecordSize, returnSlotSize } = machine;
  const push = instructions.find(
    (start) => Buffer.compare(code.bytesAt(start, pushFramePointer.length), pushFramePointer) === 0,
  );
  const before = push === undefined || push > address ? null : fn.stackHeightAt(push);
  if (before === null || before >= height) return { height };
  return { height, framePointerSlot: before + frameRecordSize - returnSlotSize };
}

/** False if the code shows that no call returns to this link-time address. */
export function mayBeReturnedTo({ symtab, code }: MappedObject, address: number): boolean {
  // Go makes up return addresses for its goroutines and its preemption.
  if (symtab.goFunctions?.functionAt(address)) return true;
  const graph = code.functionContaining(address - 1)?.graph;
  if (!graph) return !code.functionContaining(address);
  const block = graph.blockContaining(address - 1);
  return block >= 0 && graph.callAt(block) !== null && graph.end(block) === address;
}
