import type { AddressRange } from "../flow/model.js";
import { holds } from "./addresses.js";
import type { Image } from "./image.js";

export interface SweptJump {
  readonly from: number;
  readonly target: number;
  readonly isConditional: boolean;
}

/** What decoding a range from end to end finds, whether or not control reaches it. Data in code misleads it. */
export class Sweep {
  /** The direct jumps that leave the range. */
  readonly jumpsOut: SweptJump[] = [];
  /** False if it met bytes that are no instruction, and so may be out of step after them. */
  readonly isClean: boolean = true;
  private readonly isStart: Uint8Array;
  /** The addresses that instructions name other than by branching, each with those instructions. */
  readonly references = new Map<number, number[]>();

  constructor(
    image: Image,
    readonly range: AddressRange,
  ) {
    const { start, end } = range;
    const { code, architecture, hasAbsoluteAddresses } = image;
    const absoluteTable = hasAbsoluteAddresses ? architecture.absoluteTable : undefined;
    this.isStart = new Uint8Array(end - start);
    for (let at = start; at < end;) {
      const dataEnd = code.skipData(at);
      if (dataEnd > at) {
        at = dataEnd;
        continue;
      }
      const scan = code.scan(at);
      const { length, flow, target } = scan;
      if (flow !== "invalid") this.isStart[at - start] = 1;
      else this.isClean = false;
      if ((flow === "jump" || flow === "conditional-jump") && !holds(range, target)) {
        this.jumpsOut.push({ from: at, target, isConditional: flow !== "jump" });
      }
      const named = image.namedBy(at, scan);
      if (named !== 0) this.note(named, at);
      const table = absoluteTable?.(code, at, length) ?? 0;
      if (table !== 0) this.note(table, at);
      at += length;
    }
  }

  startsInstruction(address: number): boolean {
    return holds(this.range, address) && this.isStart[address - this.range.start] === 1;
  }

  /** The start of the last instruction below an address, or null. */
  instructionBefore(address: number): number | null {
    const offset = Math.min(address, this.range.end) - this.range.start - 1;
    const found = offset < 0 ? -1 : this.isStart.lastIndexOf(1, offset);
    return found < 0 ? null : this.range.start + found;
  }

  private note(address: number, instruction: number): void {
    const instructions = this.references.get(address);
    if (instructions) instructions.push(instruction);
    else this.references.set(address, [instruction]);
  }
}

const KEPT_SWEEPS = 16;

/** Remembers the latest sweeps, since questions about one function come together. */
export class Sweeper {
  private readonly recent: Sweep[] = [];

  constructor(private readonly image: Image) {}

  of(range: AddressRange): Sweep {
    const index = this.recent.findIndex(
      (each) => each.range.start === range.start && each.range.end === range.end,
    );
    if (index === 0) return this.recent[0];
    const sweep = index < 0 ? new Sweep(this.image, range) : this.recent.splice(index, 1)[0];
    if (this.recent.unshift(sweep) > KEPT_SWEEPS) this.recent.pop();
    return sweep;
  }
}
