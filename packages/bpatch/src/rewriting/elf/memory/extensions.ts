import type { Range } from "../../../space/address-space.js";

/** Pages that are added to a file, by link-time addresses. */
export interface Extension {
  readonly use: "code" | "data";
  readonly start: number;
  end: number;
}

/** The most of what is left within a jump's reach that one piece of data may take. */
const SHARE_OF_DATA = 1 / 8;

/** What is added to a file. Where jumps are short, the room that they reach is kept for code, and the rest goes beyond. */
export class Extensions {
  private readonly near: Extension[] = [];
  private readonly far: Extension[] = [];

  /** A jump from any of the file's code gets to the part of `room` that is below `reachEnd`. */
  constructor(
    private readonly room: Range,
    private readonly reachEnd: number,
  ) {}

  /** In the order of their addresses. */
  get all(): readonly Extension[] {
    return [...this.near, ...this.far];
  }

  get top(): number {
    return (this.far.at(-1) ?? this.near.at(-1))?.end ?? this.room.start;
  }

  /** Whether a range lies before or in what has been added, and not in the gap. */
  covers(start: number, end: number): boolean {
    return end <= this.nearTop || (start >= this.reachEnd && end <= this.top);
  }

  /** Null if there is no room. */
  add(use: Extension["use"], size: number): number | null {
    const share = use === "data" && this.reachEnd < this.room.end ? SHARE_OF_DATA : 1;
    const isNear = size <= share * (this.reachEnd - this.nearTop);
    const list = isNear ? this.near : this.far;
    const last = list.at(-1);
    const start = last?.end ?? (isNear ? this.room.start : this.reachEnd);
    if (start + size > this.room.end) return null;
    if (last?.use === use) last.end += size;
    else list.push({ use, start, end: start + size });
    return start;
  }

  private get nearTop(): number {
    return this.near.at(-1)?.end ?? this.room.start;
  }
}
