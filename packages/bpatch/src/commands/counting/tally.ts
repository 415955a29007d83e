import type { MappedObject } from "../../space/mapped-object.js";
import type { Skipped } from "../reports/format.js";

/** The counts of one function's places, summed over every process and every time that its object was loaded. */
export interface FunctionTally {
  readonly name: string;
  readonly object: MappedObject;
  readonly entry: number;
  /** The link-time address of each place. */
  readonly addresses: readonly number[];
  /** Not a number for a place that was refused. */
  readonly counts: Float64Array;
}

export class Tally {
  private readonly counted = new Map<string, FunctionTally>();
  private readonly refused = new Map<string, Skipped>();

  get functions(): FunctionTally[] {
    return [...this.counted.values()].filter(({ counts }) => !counts.every(Number.isNaN));
  }

  get skipped(): Skipped[] {
    return [...this.refused.values()];
  }

  of(name: string, object: MappedObject, entry: number, addresses: readonly number[]): FunctionTally {
    const key = `${object.path} ${entry}`;
    const tally = this.counted.get(key) ?? {
      name,
      object,
      entry,
      addresses,
      counts: new Float64Array(addresses.length),
    };
    this.counted.set(key, tally);
    return tally;
  }

  skip(name: string, object: MappedObject, entry: number, reason: string): void {
    this.refused.set(`${object.path} ${entry}`, { name, object: object.name, reason });
  }
}
