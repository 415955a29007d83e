/** A register of the program that generated code has put on the stack. */
export interface SavedRegister {
  /** Its DWARF number. */
  readonly register: number;
  /** From the program's own stack pointer, so negative. */
  readonly offset: number;
}

/** How to recover the program's own state while generated code has borrowed its stack. */
export interface BorrowedFrame {
  /** The program's stack pointer is this register, by DWARF number, plus `distance`. */
  readonly base: number;
  readonly distance: number;
  /** Every other general register is dead or holds the program's value. */
  readonly saved: readonly SavedRegister[];
}

/** Holds from `offset` up to the next row. Before the first row, the state is the program's own. */
export interface FrameRow {
  readonly offset: number;
  /** Null where the stack pointer and the registers are the program's own. */
  readonly frame: BorrowedFrame | null;
}

/** The frame at an offset, from rows in ascending order. */
export function frameAt(rows: readonly FrameRow[], offset: number): BorrowedFrame | null {
  let low = 0;
  for (let high = rows.length; low < high;) {
    const middle = (low + high) >> 1;
    if (rows[middle].offset <= offset) low = middle + 1;
    else high = middle;
  }
  return low === 0 ? null : rows[low - 1].frame;
}
