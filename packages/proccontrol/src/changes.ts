import type { ThreadState } from "./thread.js";
import type { Field } from "./tracer/wire.js";

export interface MemoryEdit {
  readonly address: number;
  readonly bytes: Uint8Array;
}

/** Changes to a paused process that are safe only when made together. */
export interface Changes {
  /** Made in order. */
  readonly edits?: readonly MemoryEdit[];
  /** Where threads go on instead. One that restarts a system call restarts it at `pc`. */
  readonly moves?: readonly { readonly state: ThreadState; readonly pc: number }[];
  /** The addresses of traps that are no longer served. */
  readonly removedTraps?: readonly number[];
  /**
   * Trap instructions, written by the edits, that the tracer turns into jumps. It makes the `undo` edits
   * before it leaves the process, and in a child that it does not follow.
   */
  readonly addedTraps?: readonly {
    readonly address: number;
    readonly destination: number;
    readonly undo: readonly MemoryEdit[];
  }[];
}

const encodeEdits = (edits: readonly MemoryEdit[]) =>
  edits.map((edit) => ({ fields: [edit.address, edit.bytes] }));

export function encodeChanges({
  edits = [],
  moves = [],
  removedTraps = [],
  addedTraps = [],
}: Changes): Field[] {
  return [
    encodeEdits(edits),
    moves.map(({ state, pc }) => ({ fields: [state.thread.tid, state.depth, pc] })),
    removedTraps,
    addedTraps.map((trap) => ({ fields: [trap.address, trap.destination, encodeEdits(trap.undo)] })),
  ];
}
