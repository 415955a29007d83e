import { build, type Place } from "@bpatch/codegen";
import type { Mutation } from "../../engine/index.js";
import type { BPatch_function } from "../../image/function.js";
import { toBPatchError, warn } from "../../library/errors.js";
import { HookDoorbell } from "../doorbells.js";
import { findCFunction } from "../image/c-library.js";
import type { Mutatee } from "../mutatee.js";

type HookName = keyof typeof HookDoorbell;

interface Spot {
  readonly fn: BPatch_function;
  readonly place: Place;
}

const entryOf = (fn: BPatch_function | null | undefined): Spot[] =>
  fn ? [{ fn, place: { kind: "entry" } }] : [];

/** What is lost if a hook cannot be put in. */
const consequences: Record<HookName, string> = {
  exit: "one-time code will not work in the exit callback",
  fork: "the pre-fork callback will run after the fork",
  loader: "libraries will come and go unreported",
};

/**
 * Our own snippets in the C library and the loader. Each rings a doorbell, so it is harmless once the mutator
 * has gone, and each is put in only while something needs it.
 */
export class Hooks {
  /** Empty for a hook that is wanted but has no place in this program. */
  private readonly installed: Map<HookName, readonly Mutation[]>;
  private hasPatchedLibraries: boolean;

  constructor(
    private readonly mutatee: Mutatee,
    parent?: Hooks,
  ) {
    this.installed = new Map(parent?.installed);
    this.hasPatchedLibraries = parent?.hasPatchedLibraries ?? false;
  }

  get watchesLoader(): boolean {
    return Boolean(this.installed.get("loader")?.length);
  }

  update(): void {
    const { exit, preFork, library } = this.mutatee.session.callbacks;
    this.set("exit", exit !== null);
    this.set("fork", preFork !== null);
    this.set("loader", library !== null || this.hasPatchedLibraries);
  }

  /** A patch must not outlive its library, or it would be undone in whatever lands there next. */
  watchUnloads(): void {
    this.hasPatchedLibraries = true;
    this.set("loader", true);
  }

  removeAll(): void {
    for (const name of [...this.installed.keys()]) this.set(name, false);
  }

  private set(name: HookName, isWanted: boolean): void {
    if (isWanted === this.installed.has(name)) return;
    const { process, space } = this.mutatee;
    const present = this.installed.get(name);
    if (present) process.engine.remove(present);
    this.installed.delete(name);
    if (!isWanted) return;

    this.installed.set(name, []);
    try {
      const snippet = build.doorbell(HookDoorbell[name], name === "exit" ? build.parameter(0) : undefined);
      const hook = ({ fn, place }: Spot) => process.engine.hook(fn.target, place, snippet);
      this.installed.set(name, this.spotsFor(name).map(hook));
      // A running program may have loaded something just before the hook went in.
      if (name === "loader") space.table.refresh();
    } catch (error) {
      space.checkUsable();
      warn("refused", `${consequences[name]}: ${toBPatchError(error).message}`);
    }
  }

  private spotsFor(name: HookName): Spot[] {
    const { mutatee } = this;
    // By then `exit` has run the atexit handlers and flushed stdio.
    if (name === "exit") return entryOf(findCFunction(mutatee, "_Exit", "_exit"));
    if (name === "fork") return entryOf(findCFunction(mutatee, "fork"));

    const notifier = mutatee.space.table.interpreter && findCFunction(mutatee, "_dl_debug_state");
    const dlopen = findCFunction(mutatee, "dlopen");
    if (!notifier || dlopen?.object !== notifier.object) return entryOf(notifier);
    // In musl that function is one byte with no room after it, but `dlopen` is its only caller after start-up.
    const calls = dlopen.parsed.graph.calls.filter(({ target }) => target === notifier.entry);
    return calls.map(({ address }) => ({ fn: dlopen, place: { kind: "before-call", address } }));
  }
}
