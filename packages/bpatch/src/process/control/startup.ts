import type { Thread } from "@bpatch/proccontrol";
import { now } from "../../library/clock.js";
import type { MappedObject } from "../../space/mapped-object.js";
import { firstConstructorOf } from "../image/c-library.js";
import type { Mutatee } from "../mutatee.js";

const LOADING_LIMIT_MS = 1000;

interface Hold {
  readonly thread: Thread;
  readonly release: () => void;
}

interface Limits {
  readonly hasFailed?: () => boolean;
  readonly timeoutMs?: number;
}

/** A `dlopen` that is held for the library callback. */
interface Opening {
  hold: Hold;
  readonly objects: readonly MappedObject[];
  isRelocated: boolean;
}

const firstInitializers = (objects: readonly MappedObject[]) =>
  objects.flatMap(({ symtab, bias }) =>
    symtab
      .initializers()
      .slice(0, 1)
      .map((address) => Number(address) + bias),
  );

/** Moves a new program, or a new library, through its start-up, no further than it has to go. */
export class Startup {
  /** While we run the program for our own ends, a stop that a callback asks for waits until we are done. */
  isAdvancing = false;
  /** Whose constructors have yet to run. */
  private pending: "all" | "executable" | "none" = "none";
  private opening?: Opening;
  private arrival?: Hold;
  private loaderChanges = 0;

  constructor(private readonly mutatee: Mutatee) {}

  /** From the first instruction, runs until the start-up libraries are mapped and relocated. */
  runLoader(): void {
    const { space, traced } = this.mutatee;
    space.table.refresh();
    const { interpreter } = space.table;
    if (interpreter) {
      const symbol = interpreter.symtab.findExportedSymbols("_dl_debug_state").at(0);
      // The loader's own calls may skip the function's first instructions.
      if (symbol)
        this.runToConsistentState(Number(symbol.address) + (symbol.localEntryOffset ?? 0) + interpreter.bias);
      else this.runTo(traced.loader.auxiliaryVector.entry);
    }
    space.table.markPermanent();
    this.pending = "all";
  }

  /** A process that was started just before the attach may not have its libraries yet. It is given a moment. */
  finishLoading(): void {
    const { traced, space, session } = this.mutatee;
    const deadline = now() + LOADING_LIMIT_MS;
    while (space.isCurrent && !traced.jobSignal && traced.loader.isLoading() && now() < deadline) {
      traced.resume();
      session.runUntil(
        () => false,
        () => false,
        1,
      );
      traced.stop();
    }
  }

  /** Gets the libraries to where their functions can be called. */
  initialiseLibraries(): void {
    this.relocateNewLibraries();
    if (this.pending !== "all") return;
    this.pending = "executable";
    const { space, traced, calls } = this.mutatee;
    // A static program sets up its C library itself, before its first constructor.
    const [executable] = space.objects();
    const own = space.table.interpreter ? undefined : firstConstructorOf(executable);
    const goal = own === undefined ? traced.loader.auxiliaryVector.entry : own + executable.bias;
    if (calls.anyThread().getRegisters().pc !== goal) this.runTo(goal);
    space.checkUsable();
  }

  /** Runs the library callbacks, during which `relocateNewLibraries` may move the thread on. */
  whileOpening(hold: Hold, objects: readonly MappedObject[], work: () => void): void {
    const outer = this.opening;
    const opening = (this.opening = { hold, objects, isRelocated: false });
    try {
      work();
    } finally {
      this.opening = outer;
      opening.hold.release();
    }
  }

  /** glibc tells of a library before it has relocated it, so none of its code can run until its first constructor. */
  relocateNewLibraries(): void {
    const { opening, loaderChanges } = this;
    if (!opening || opening.isRelocated || this.mutatee.traced.isPaused) return;
    opening.isRelocated = true;
    const goals = firstInitializers(opening.objects);
    // If a symbol is missing, the loader takes the library out again.
    const hasFailed = () => this.loaderChanges !== loaderChanges;
    if (goals.length > 0) opening.hold = this.advance(opening.hold, goals, { hasFailed }) ?? opening.hold;
  }

  hasInitialised(object: MappedObject): boolean {
    if (this.pending === "all" || this.opening?.objects.includes(object)) return false;
    return this.pending === "none" || !object.isExecutable;
  }

  /** Whether a static program has set up its C library. */
  hasStarted(): boolean {
    const { traced, calls } = this.mutatee;
    return (
      this.pending !== "all" && calls.anyThread().getRegisters().get(traced.architecture.threadPointer) !== 0n
    );
  }

  noteRunning(): void {
    this.pending = "none";
  }

  noteLoaderChange(): void {
    this.loaderChanges++;
  }

  noteBreakpoint(arrival: Hold): void {
    if (this.isAdvancing) this.arrival = arrival;
    else arrival.release();
  }

  /** The loader calls its hook before it maps the libraries, and again when they are ready. */
  private runToConsistentState(hook: number): void {
    const { traced } = this.mutatee;
    for (let thread; (thread = this.runTo(hook));) {
      if (traced.loader.linkMap()?.isConsistent !== false) return;
      const registers = thread.getRegisters();
      const { linkRegister, returnAddressOffset } = registers.architecture;
      const caller = linkRegister
        ? Number(registers.get(linkRegister))
        : traced.memory.readPointer(registers.stackPointer + returnAddressOffset);
      if (!this.runTo(caller)) return;
    }
  }

  /** Runs a stopped program's one thread, and stops it again at `address`. Null if it does not get there. */
  runTo(address: number, timeoutMs?: number): Thread | null {
    const arrival = this.advance({ thread: this.mutatee.calls.anyThread(), release() {} }, [address], {
      timeoutMs,
    });
    arrival?.release();
    return arrival?.thread ?? null;
  }

  /** Lets a thread go from its hold, and gives the one that it is under at the first of `goals`. */
  private advance(
    { thread, release }: Hold,
    goals: readonly number[],
    { hasFailed, timeoutMs }: Limits = {},
  ): Hold | undefined {
    const { mutatee } = this;
    const { traced, session, space } = mutatee;
    const [wasStopped, wasAdvancing] = [traced.isStopped, this.isAdvancing];
    let handedOver: Hold | undefined;
    thread.setBreakpoints(goals);
    this.isAdvancing = true;
    try {
      traced.resume();
      release();
      session.uninterrupted(() =>
        session.runUntil(
          () => this.arrival !== undefined || !space.isCurrent || hasFailed?.() === true,
          (delivery) => delivery.mutatee === mutatee,
          timeoutMs,
        ),
      );
      return (handedOver = this.arrival);
    } finally {
      const { arrival } = this;
      if (!arrival) mutatee.unlessGone(() => thread.setBreakpoints([]));
      this.arrival = undefined;
      this.isAdvancing = wasAdvancing;
      space.noteRunning();
      if (wasStopped || (mutatee.status.isStopped && !wasAdvancing)) mutatee.unlessGone(() => traced.stop());
      if (!handedOver) arrival?.release();
    }
  }
}
