import type { Instruction, Register } from "@bpatch/instruction";
import type { Image } from "../image/image.js";
import type { History } from "./history.js";
import { constant, load, register, splitOffset, sum, type Term } from "./term.js";

/** Where a value is kept: a register's number, or a word at some distance from the stack or the frame pointer. */
export type Place = number;

const REGISTERS = 128;
const FARTHEST_SLOT = 1 << 20;

export const isSlot = (place: Place): boolean => place >= REGISTERS;
const slotAt = (base: Register, distance: number): Place => base + REGISTERS * (distance + FARTHEST_SLOT);
const baseOf = (slot: Place): Register => slot % REGISTERS;
const distanceOf = (slot: Place): number => Math.floor(slot / REGISTERS) - FARTHEST_SLOT;

/** Follows a value backwards from one place to another. */
export class Places {
  constructor(
    private readonly image: Image,
    private readonly history: History,
  ) {}

  /** Only code that has to keep base addresses around parks them on the stack, so no other is searched for that. */
  of(term: Term): Place | null {
    if (term.kind === "register") return term.n;
    const { isa, idioms } = this.image;
    if (!idioms || term.kind !== "load" || term.n !== isa.addressSize) return null;
    const [base, distance] = splitOffset(term.a);
    const { stackPointer, framePointer } = isa.registers;
    const isOnStack = base.kind === "register" && (base.n === stackPointer || base.n === framePointer);
    return isOnStack && Math.abs(distance) < FARTHEST_SLOT ? slotAt(base.n, distance) : null;
  }

  /** What a place holds after an instruction, in terms of the state before it. Null if that is unchanged. */
  after(instruction: Instruction, place: Place): Term | null {
    const { image, history } = this;
    if (!isSlot(place))
      return history.writtenBy(instruction).has(place) ? image.assigned(instruction, place) : null;

    const base = baseOf(place);
    const isCall = instruction.flow === "call" || instruction.flow === "indirect-call";
    if (isCall && instruction.target !== instruction.end) return null;
    const isMoved = instruction.writes.has(base);
    const origin = isMoved ? image.assigned(instruction, base) : register(base);
    const address = sum(origin, constant(distanceOf(place)));
    const store = image.architecture.semantics
      .stored(instruction)
      .find((each) => each.address.equals(address));
    if (store) return store.value;
    return isMoved ? load(address, image.isa.addressSize) : null;
  }
}
