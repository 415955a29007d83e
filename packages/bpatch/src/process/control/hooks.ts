import { build } from "@bpatch/codegen";
import type { Mutation } from "../../engine/index.js";
import type { BPatch_function } from "../../image/function.js";
import { toBPatchError, warn } from "../../library/errors.js";
import { HookDoorbell } from "../doorbells.js";
import { findCFunction } from "../image/c-library.js";
import type { Mutatee } from "../mutatee.js";

type HookName = keyof typeof HookDoorbell;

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
  /** Null for a hook that is wanted but has no place in this program. */
  private readonly installed: Map<HookName, Mutation | null>;
  private hasPatchedLibraries: boolean;

  constructor(
    private readonly mutatee: Mutatee,
    parent?: Hooks,
  ) {
    this.installed = new Map(parent?.installed);
    this.hasPatchedLibraries = parent?.hasPatchedLibraries ?? false;
  }

  get watchesLoader(): boolean {
    return Boolean(this.installed.get("loader"));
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
    if (present) process.engine.remove([present]);
    this.installed.delete(name);
    if (!isWanted) return;

    this.installed.set(name, null);
    try {
      const fn = this.placeOf(name);
      const snippet = build.doorbell(HookDoorbell[name], name === "exit" ? build.parameter(0) : undefined);
      if (fn) this.installed.set(name, process.engine.hook(fn.target, { kind: "entry" }, snippet));
      // A running program may have loaded something just before the hook went in.
      if (name === "loader") space.table.refresh();
    } catch (error) {
      space.checkUsable();
      warn("refused", `${consequences[name]}: ${toBPatchError(error).message}`);
    }
  }

  private placeOf(name: HookName): BPatch_function | null {
    const { mutatee } = this;
    // By then `exit` has run the atexit handlers and flushed stdio.
    if (name === "exit") return findCFunction(mutatee, "_Exit", "_exit");
    if (name === "fork") return findCFunction(mutatee, "fork");
    return mutatee.space.table.interpreter ? findCFunction(mutatee, "_dl_debug_state") : null;
  }
}
