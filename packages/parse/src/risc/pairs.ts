import { type Register, Scan } from "@bpatch/instruction";
import type { Idioms } from "../idioms.js";
import { compact } from "../image/addresses.js";
import { int32At } from "../image/fields.js";
import type { Image } from "../image/image.js";
import { WORD } from "./words.js";

/** How a machine puts an address together: one instruction makes its upper part, and another adds the rest. */
export interface PairForms {
  /** The upper part that an instruction leaves in its destination, or NaN. */
  upperOf(word: number, address: number): number;
  destinationOf(word: number): Register;
  /** What an addition, a load or a store adds to its base register, or NaN for any other instruction. */
  lowerOf(word: number): number;
  baseOf(word: number): Register;
  /** No lower part is as far from zero as this. */
  readonly lowerLimit: number;
}

/** The two instructions of a pair are taken to lie at most this many bytes apart. */
const REACH = 2048;

/** Follows each upper part along the flow of control to the instructions that complete it. */
export class Pairs {
  private readonly named = new Map<number, number>();
  /** The stretches of `REACH` bytes whose upper parts have been followed. */
  private readonly done = new Set<number>();
  private readonly scan = new Scan();

  constructor(
    private readonly image: Image,
    private readonly forms: PairForms,
  ) {}

  /** The address that an instruction completes on some path, or 0. */
  readonly namedBy = (address: number): number => {
    if (Number.isNaN(this.forms.lowerOf(this.image.code.int32At(address)))) return 0;
    const stretch = Math.floor(address / REACH);
    for (let each = stretch - 1; each <= stretch + 1; each++) if (!this.done.has(each)) this.read(each);
    return this.named.get(address) ?? 0;
  };

  readonly search: Idioms["search"] = (bytes, address, start, end, sink) => {
    const { forms } = this;
    const [lowest, highest] = [start - forms.lowerLimit, end + forms.lowerLimit];
    const offer = (user: number, target: number) => {
      if (target >= start && target < end) sink(user, target);
    };
    for (let at = -address & 3; at + WORD <= bytes.length; at += WORD) {
      const upper = forms.upperOf(int32At(bytes, at), address + at);
      if (upper > lowest && upper < highest) this.follow(address + at, upper, offer);
    }
  };

  private read(stretch: number): void {
    const { forms, named } = this;
    const { code } = this.image;
    this.done.add(stretch);
    // Should two upper parts meet, the answer must not depend on which was followed first.
    const note = (user: number, target: number) => named.set(user, Math.max(named.get(user) ?? 0, target));
    for (let at = stretch * REACH; at < (stretch + 1) * REACH; at += WORD) {
      const upper = forms.upperOf(code.int32At(at), at);
      if (!Number.isNaN(upper)) this.follow(at, upper, note);
    }
  }

  private follow(origin: number, upper: number, visit: (user: number, target: number) => void): void {
    const { forms, scan } = this;
    const { code, architecture } = this.image;
    if (code.skipData(origin) > origin) return;
    const holder = forms.destinationOf(code.int32At(origin));
    const survivesCalls = architecture.calleeSaved.has(holder);
    const starts = [origin + WORD];
    for (const start of starts) {
      for (let at = start; Math.abs(at - origin) < REACH; at += scan.length) {
        const { flow, target, length, isConditional } = code.scan(at, scan);
        if (flow === "invalid" || (at > start && starts.includes(at))) break;
        const word = code.int32At(at);
        const lower = forms.baseOf(word) === holder ? forms.lowerOf(word) : NaN;
        if (!Number.isNaN(lower)) visit(at, compact(upper + lower));
        if (code.registerUse(at, at + length).writes.has(holder)) break;
        if ((flow === "jump" || flow === "conditional-jump") && !starts.includes(target)) starts.push(target);
        const isCall = flow === "call" || flow === "indirect-call";
        if (!(flow === "next" || flow === "conditional-jump" || isConditional || (isCall && survivesCalls)))
          break;
      }
    }
  }
}
