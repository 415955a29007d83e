import type { Extent } from "../image/chart.js";
import type { Handler } from "../image/handlers.js";
import type { TableForm } from "../jumps/forms.js";
import type { Marks } from "./marks.js";
import { Ending, type JumpTable, Link } from "./model.js";

// An instruction's mark is `(index of its transfer + 1) << TRANSFER_SHIFT | LEADER | length`.
export const LENGTH_MASK = 0xf;
export const LEADER = 0x10;
export const TRANSFER_SHIFT = 5;
export const NONE = -1;

/** The targets of one or more indirect jumps. Jumps through one table share it, which keeps the graph linear. */
export interface TargetSet extends Omit<JumpTable, "address"> {
  /** Whether the table's length follows from a comparison, rather than from where its entries stop making sense. */
  readonly isChecked: boolean;
  readonly form?: TableForm;
}

/** An instruction that ends a block. */
export class Transfer {
  /** Where a direct jump or call goes. */
  target = NONE;
  landingPad = NONE;
  cases: TargetSet | null = null;

  constructor(
    readonly address: number,
    readonly next: number,
    public ending: number,
  ) {}

  /** The kind of edge that leads to the next instruction, or `NONE`. */
  get linkToNext(): number {
    switch (this.ending) {
      case Ending.fallthrough:
        return Link.fallthrough;
      case Ending["conditional-jump"]:
      case Ending["conditional-tail-call"]:
      case Ending["conditional-return"]:
        return Link["not-taken"];
      case Ending.call:
        return Link["call-return"];
      default:
        return NONE;
    }
  }

  get linkToTarget(): number {
    return this.ending === Ending.jump
      ? Link.jump
      : this.ending === Ending["conditional-jump"]
        ? Link.taken
        : NONE;
  }
}

/** A flow graph while it is being found: instructions by address, and the transfers between them. */
export class Draft {
  /** The addresses at which blocks start, in the order of discovery. */
  readonly leaders: number[] = [];
  readonly transfers: Transfer[] = [];
  /** The extents that hold its code. The first holds the entry. */
  readonly extents: Extent[];
  /** Handlers for exceptions that come from something other than a call. */
  readonly faultHandlers: Handler[] = [];
  readonly landingPads = new Set<number>();
  readonly labels = new Set<number>();
  /** Pairs: an instruction's address, and the address in the code that it names without branching. */
  readonly references: number[] = [];
  problem: string | null = null;

  constructor(
    readonly entry: number,
    home: Extent,
    readonly marks: Marks,
    /** Literals that are known to follow a call, which therefore does not return. */
    readonly pools: readonly number[] = [],
  ) {
    marks.clear();
    this.extents = [home];
  }

  get home(): Extent {
    return this.extents[0];
  }

  hasInstructionAt(address: number): boolean {
    return (this.marks.get(address) & LENGTH_MASK) !== 0;
  }

  isLeader(address: number): boolean {
    return (this.marks.get(address) & LEADER) !== 0;
  }

  transferAt(address: number): Transfer | null {
    const index = this.marks.get(address) >> TRANSFER_SHIFT;
    return index === 0 ? null : this.transfers[index - 1];
  }

  addTransfer(address: number, next: number, ending: number): Transfer {
    const transfer = new Transfer(address, next, ending);
    this.marks.set(address, this.marks.get(address) | (this.transfers.push(transfer) << TRANSFER_SHIFT));
    return transfer;
  }

  extentAt(address: number): Extent | null {
    for (const extent of this.extents) if (address >= extent.start && address < extent.end) return extent;
    return null;
  }

  /** The instruction that ends at an address and simply goes on to it, or `NONE`. */
  instructionInto(address: number): number {
    for (let length = 1; length <= LENGTH_MASK; length++) {
      if ((this.marks.get(address - length) & ~LEADER) === length) return address - length;
    }
    return NONE;
  }

  /** Whether an address is past the first byte of a known instruction. */
  isInsideInstruction(address: number): boolean {
    for (let back = 1; back < LENGTH_MASK; back++) {
      if ((this.marks.get(address - back) & LENGTH_MASK) > back) return true;
    }
    return false;
  }
}
