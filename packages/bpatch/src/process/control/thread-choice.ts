// Which thread runs code that the mutator asks for. One that is half-way through malloc is the wrong one.
import { ProcessError, type Thread, type ThreadState } from "@bpatch/proccontrol";
import { BPatchError } from "../../library/errors.js";
import { walkStack } from "../../stack/walk.js";
import { cLibraryObjects } from "../image/c-library.js";
import type { Mutatee } from "../mutatee.js";

/** Functions that hold, or work on, what `dlopen` needs. */
const NOT_REENTRANT = /alloc|free$|memalign|^(_dl_|dl[a-z]|__cxa_atexit|_?fork|pthread_create)/;
const SEARCH_LIMIT_MS = 5000;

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

function canEnterLoader(mutatee: Mutatee, thread: Thread): boolean {
  const { interpreter } = mutatee.space.table;
  // musl's loader is all of its C library.
  const loader = cLibraryObjects(mutatee).length > 1 ? interpreter : undefined;
  const library = cLibraryObjects(mutatee);
  return walkStack(mutatee.space, mutatee.process.engine, thread.states()).every(({ object, address }) => {
    if (!object) return true;
    if (object === loader) return false;
    const name = object.symtab.symbolContaining(address - object.bias)?.name ?? "";
    // A program's own allocator is known by the standard names alone.
    const pattern = library.includes(object) ? NOT_REENTRANT : /^(malloc|calloc|realloc|free)$/;
    return !pattern.test(name);
  });
}

/** Finds a thread that can call `dlopen`, in a stopped process. If there is none, the process runs until there is. */
export function findThreadForLoader(mutatee: Mutatee): Thread {
  const { session, traced, calls } = mutatee;
  if (session.callbackThread(mutatee)) return calls.anyThread();
  for (const deadline = performance.now() + SEARCH_LIMIT_MS; performance.now() < deadline;) {
    const states = traced.whilePaused((all) => quietStates(mutatee, all));
    const found = states.find(({ thread }) => canEnterLoader(mutatee, thread));
    if (found) return found.thread;
    traced.resume();
    try {
      session.runUntil(
        () => !mutatee.isUsable,
        (delivery) => delivery.mutatee === mutatee,
        0.1,
      );
    } finally {
      mutatee.unlessGone(() => traced.stop());
    }
    mutatee.space.checkUsable();
  }
  throw new BPatchError(
    "loadLibrary",
    "every thread stays inside the C library, where dlopen cannot safely be called",
  );
}
