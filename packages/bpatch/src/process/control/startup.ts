import type { Thread } from "@bpatch/proccontrol";
import type { Mutatee } from "../mutatee.js";

const LOADING_LIMIT_MS = 1000;

interface Arrival {
  readonly thread: Thread;
  readonly release: () => void;
}

/** Moves a new program through its start-up, no further than it has to go. */
export class Startup {
  /** While we run the program for our own ends, a stop that a callback asks for waits until we are done. */
  isAdvancing = false;
  /** It is stopped where no library has run a constructor. */
  private isUninitialised = false;
  private arrival?: Arrival;

  constructor(private readonly mutatee: Mutatee) {}

  /** From the first instruction, runs until the start-up libraries are mapped and relocated. */
  runLoader(): void {
    const { space, traced } = this.mutatee;
    space.table.refresh();
    const { interpreter } = space.table;
    if (interpreter) {
      const symbol = interpreter.symtab.findExportedSymbols("_dl_debug_state").at(0);
      if (symbol) this.runToConsistentState(Number(symbol.address) + interpreter.bias);
      else this.runTo(traced.loader.auxiliaryVector.entry);
    }
    space.table.markPermanent();
    this.isUninitialised = true;
  }

  /** A process that was started just before the attach may not have its libraries yet. It is given a moment. */
  finishLoading(): void {
    const { traced, space, session } = this.mutatee;
    const deadline = performance.now() + LOADING_LIMIT_MS;
    while (
      space.isCurrent &&
      !traced.jobSignal &&
      traced.loader.isLoading() &&
      performance.now() < deadline
    ) {
      traced.resume();
      session.runUntil(
        () => false,
        () => false,
        1,
      );
      traced.stop();
    }
  }

  /** Lets the libraries initialise if they have not, so that their functions can be called. */
  initialiseLibraries(): void {
    if (!this.isUninitialised) return;
    this.isUninitialised = false;
    const { space, traced } = this.mutatee;
    const [executable] = space.objects();
    const { entry } = traced.loader.auxiliaryVector;
    // A static program sets up its C library itself, before its first constructor.
    const initializer = space.table.interpreter ? undefined : executable.symtab.initializers().at(0);
    const goal = initializer === undefined ? entry : Number(initializer) + executable.bias;
    if (this.mutatee.firstThread.getRegisters().pc !== goal) this.runTo(goal);
    space.checkUsable();
  }

  /** Whether a static program has set up its C library. */
  hasStarted(): boolean {
    const { traced, calls } = this.mutatee;
    return (
      !this.isUninitialised && calls.anyThread().getRegisters().get(traced.architecture.threadPointer) !== 0n
    );
  }

  noteRunning(): void {
    this.isUninitialised = false;
  }

  noteBreakpoint(arrival: Arrival): void {
    if (this.isAdvancing) this.arrival = arrival;
    else arrival.release();
  }

  /** The loader calls its hook before it maps the libraries, and again when they are ready. */
  private runToConsistentState(hook: number): void {
    const { traced } = this.mutatee;
    for (let thread; (thread = this.runTo(hook));) {
      if (traced.loader.linkMap()?.isConsistent !== false) return;
      const slot = thread.getRegisters().stackPointer + traced.architecture.returnAddressOffset;
      if (!this.runTo(traced.memory.readPointer(slot))) return;
    }
  }

  /** Leaves the process stopped at `address`. Null if the program ends first. */
  private runTo(address: number): Thread | null {
    const { traced, session, space } = this.mutatee;
    traced.setBreakpoint(address);
    this.isAdvancing = true;
    try {
      traced.resume();
      session.runUntil(
        () => this.arrival !== undefined || !space.isCurrent,
        ({ mutatee }) => mutatee === this.mutatee,
      );
      return this.arrival?.thread ?? null;
    } finally {
      const { arrival } = this;
      this.arrival = undefined;
      this.isAdvancing = false;
      space.noteRunning();
      this.mutatee.unlessGone(() => traced.stop());
      arrival?.release();
    }
  }
}
