// Which thread runs code that the mutator asks for. One that is half-way through malloc is the wrong one.
import { ProcessError, type Thread, type ThreadState } from "@bpatch/proccontrol";
import { now } from "../../library/clock.js";
import { BPatchError } from "../../library/errors.js";
import { type StackFrame, walkStack } from "../../stack/walk.js";
import { cLibraryObjects } from "../image/c-library.js";
import type { Mutatee } from "../mutatee.js";

/** Functions that hold, or work on, what `dlopen` needs. */
const NOT_REENTRANT = /alloc|free$|memalign|^(_dl_|dl[a-z]|__cxa_atexit|_?fork|pthread_create)/;
/** A program's own allocator is known by the standard names alone. */
const ALLOCATOR = /^(malloc|calloc|realloc|free)$/;
const SEARCH_LIMIT_MS = 10_000;
const RETURN_LIMIT_MS = 50;
const SAMPLE_INTERVAL_MS = 0.1;

/** The threads that are in a system call or outside the C library, and so probably hold none of its locks. */
function quietStates(mutatee: Mutatee, states: readonly ThreadState[]): ThreadState[] {
  const library = mutatee.space.table.interpreter ? cLibraryObjects(mutatee) : [];
  const busy = new Set(states.filter(({ depth }) => depth > 0).map(({ thread }) => thread));
  const live = new Set(mutatee.traced.threads());
  return states
    .filter(({ thread }) => live.has(thread) && !busy.has(thread))
    .filter(({ pc, isInSystemCall }) => isInSystemCall || !library.some((object) => object.contains(pc)))
    .sort((a, b) => a.thread.index - b.thread.index);
}

function bestThread(mutatee: Mutatee): Thread {
  const { session, traced, calls } = mutatee;
  if (session.callbackThread(mutatee) ?? traced.threads().length <= 1) return calls.anyThread();
  return traced.whilePaused((states) => quietStates(mutatee, states).at(0)?.thread) ?? calls.anyThread();
}

/** Gives `use` the thread of the callback that is running, or the quietest; and another if that one has ended. */
export function chooseThread<T>(mutatee: Mutatee, use: (thread: Thread) => T): T {
  for (let failed: Thread | undefined; ;) {
    const thread = bestThread(mutatee);
    try {
      return use(thread);
    } catch (error) {
      if (!(error instanceof ProcessError && error.code === "ESRCH") || thread === failed) throw error;
      failed = thread;
    }
  }
}

/** How many of a thread's frames, from the innermost, have to return before it can call `dlopen`. */
function unsafeDepth(mutatee: Mutatee, frames: readonly StackFrame[]): number {
  const library = cLibraryObjects(mutatee);
  // musl's loader is all of its C library.
  const loader = library.length > 1 ? mutatee.space.table.interpreter : undefined;
  const isUnsafe = ({ object, address }: StackFrame) => {
    if (!object || object === loader) return object !== undefined;
    const name = object.symtab.symbolContaining(address - object.bias)?.name ?? "";
    return (library.includes(object) ? NOT_REENTRANT : ALLOCATOR).test(name);
  };
  return frames.findLastIndex(isUnsafe) + 1;
}

const framesOf = ({ space, process }: Mutatee, thread: Thread) =>
  walkStack(space, process.engine, thread.states());

/** Lets a stopped process run for a moment: a lone thread up to where the C library returns to the program. */
function runBriefly(mutatee: Mutatee): void {
  const { session, traced, startup } = mutatee;
  const threads = traced.threads();
  const frames = threads.length === 1 ? framesOf(mutatee, threads[0]) : [];
  const library = cLibraryObjects(mutatee);
  const caller = frames
    .slice(unsafeDepth(mutatee, frames))
    .find(({ object }) => object && !library.includes(object));
  if (caller && !caller.isMoved && caller !== frames[0])
    return void startup.runTo(caller.pc, RETURN_LIMIT_MS);

  traced.resume();
  try {
    session.runUntil(
      () => !mutatee.isUsable,
      (delivery) => delivery.mutatee === mutatee,
      SAMPLE_INTERVAL_MS,
    );
  } finally {
    mutatee.unlessGone(() => traced.stop());
  }
}

/** Finds a thread that can call `dlopen`, in a stopped process. If there is none, the process runs until there is. */
export function findThreadForLoader(mutatee: Mutatee): Thread {
  const { session, traced, calls, space } = mutatee;
  if (session.callbackThread(mutatee)) return calls.anyThread();
  for (const deadline = now() + SEARCH_LIMIT_MS; now() < deadline; runBriefly(mutatee)) {
    space.checkUsable();
    const states = traced.whilePaused((all) => quietStates(mutatee, all));
    const found = states.find(({ thread }) => unsafeDepth(mutatee, framesOf(mutatee, thread)) === 0);
    if (found) return found.thread;
  }
  throw new BPatchError(
    "loadLibrary",
    "every thread stays inside the C library, where dlopen cannot safely be called",
  );
}
