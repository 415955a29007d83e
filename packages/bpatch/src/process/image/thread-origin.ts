// Where a thread began: its first function and its stack.
import type { Thread } from "@bpatch/proccontrol";
import type { BPatch_function } from "../../image/function.js";
import { BPatchError } from "../../library/errors.js";
import { threadModelOf } from "../../space/thread-model.js";
import { walkStack } from "../../stack/walk.js";
import type { Mutatee } from "../mutatee.js";
import { cLibraryObjects, findCSymbol } from "./c-library.js";
import type { LiveSpace } from "./live-space.js";

/** glibc describes a field for debuggers by three 32-bit words: its width, a count, and its offset. */
const OFFSET_IN_DESCRIPTOR = 8;
/** What a C library runs before a thread's own function. */
const THREAD_STARTERS =
  /^(_*clone3?|thread_start|start|start_c11|start_thread|runtime\.(goexit|mstart|clone).*)$/;

const startRoutineOffsets = new WeakMap<LiveSpace, number | null>();
const descriptorOffsets = new WeakMap<LiveSpace, number>();

function startRoutineOffset(mutatee: Mutatee): number | null {
  const { space } = mutatee;
  if (!startRoutineOffsets.has(space)) {
    const descriptor = findCSymbol(mutatee, "_thread_db_pthread_start_routine");
    const bytes = descriptor && space.read(descriptor.address + OFFSET_IN_DESCRIPTOR, 4);
    startRoutineOffsets.set(space, bytes && new Uint32Array(bytes.buffer)[0]);
  }
  return startRoutineOffsets.get(space) ?? null;
}

/** A thread's `pthread_t`, or 0. On some processors it lies below the thread pointer. */
export function descriptorOf({ space }: Mutatee, { threadPointer }: Thread): bigint {
  if (threadPointer === 0n) return 0n;
  const offset = descriptorOffsets.get(space) ?? threadModelOf(space).descriptorOffset ?? 0;
  descriptorOffsets.set(space, offset);
  return threadPointer + BigInt(offset);
}

/** The function that glibc has on record for a live thread. */
export function recordedStartRoutine(mutatee: Mutatee, thread: Thread): number | null {
  const offset = thread.threadPointer ? startRoutineOffset(mutatee) : null;
  if (offset === null) return null;
  return mutatee.traced.memory.readPointer(Number(descriptorOf(mutatee, thread)) + offset) || null;
}

export function initialFunctionOf(mutatee: Mutatee, thread: Thread): BPatch_function | null {
  const { space, process, traced } = mutatee;
  const image = process.getImage();
  const recorded = recordedStartRoutine(mutatee, thread);
  if (recorded !== null) return image.functionContaining(recorded);
  if (thread.tid === traced.pid) {
    const [{ symtab, bias }] = space.objects();
    const main = symtab.findSymbols("main").at(0) ?? symtab.findSymbols("main.main").at(0);
    return image.functionContaining(Number(main?.address ?? symtab.entry) + bias);
  }

  const library = space.table.interpreter ? cLibraryObjects(mutatee) : [];
  const frames = traced.whilePaused(() => walkStack(space, process.engine, thread.states()));
  const own = frames.filter(({ object }) => object && !library.includes(object));
  const functions = own.map(({ address }) => image.functionContaining(address));
  return functions.findLast((fn) => fn && !THREAD_STARTERS.test(fn.getName())) ?? null;
}

export function stackTopOf(thread: Thread): number {
  if (thread.firstStackPointer) return thread.firstStackPointer;
  const mappings = thread.process.mappings();
  const { stackPointer } = thread.states()[0].registers;
  const stack = mappings.find(({ start, end }) => start <= stackPointer && stackPointer < end);
  if (!stack)
    throw new BPatchError("processControl", `the stack pointer of thread ${thread.tid} is in no mapping`);
  return stack.end;
}
