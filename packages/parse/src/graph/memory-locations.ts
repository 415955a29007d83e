import type { Instruction, MemoryAccess, RegisterFile } from "@bpatch/instruction";
import type { ParsedFunction } from "../index.js";

/** Some bytes at a fixed distance from the start of an area: the stack, the globals, or what an expression names. */
interface Span {
  readonly area: string;
  readonly start: number;
  readonly end: number;
  /** Whether it is the same memory whenever it is named. */
  readonly isFixed: boolean;
}

/**
 * Numbers the memory that a function names. Two accesses share a location when they name the same bytes of the
 * stack frame or of a global, or have the same registers and overlap. Aliases are not followed.
 */
export class MemoryLocations {
  private readonly registers: RegisterFile;
  private readonly hasFramePointer: boolean;
  /** For each area, every offset at which an access starts or ends. Each stretch between two is a location. */
  private readonly areas = new Map<string, { first: number; cuts: Map<number, number> }>();

  constructor(
    private readonly fn: ParsedFunction,
    instructions: readonly Instruction[],
    firstLocation: number,
  ) {
    this.registers = fn.codeObject.isa.registers;
    this.hasFramePointer = keepsFramePointer(instructions, this.registers);
    const offsets = new Map<string, Set<number>>();
    for (const instruction of instructions) {
      for (const access of instruction.memoryAccesses) {
        const { area, start, end } = this.spanOf(instruction, access);
        offsets.set(area, (offsets.get(area) ?? new Set<number>()).add(start).add(end));
      }
    }
    let first = firstLocation;
    for (const [area, cuts] of offsets) {
      const ascending = [...cuts].sort((a, b) => a - b);
      this.areas.set(area, { first, cuts: new Map(ascending.map((offset, index) => [offset, index])) });
      first += cuts.size;
    }
  }

  /** The locations of an access, and whether a store there surely replaces what they held. */
  of(instruction: Instruction, access: MemoryAccess): { locations: number[]; isSure: boolean } {
    const { area, start, end, isFixed } = this.spanOf(instruction, access);
    const { first = 0, cuts } = this.areas.get(area) ?? {};
    const [from, to] = [cuts?.get(start) ?? 0, cuts?.get(end) ?? 0];
    return {
      locations: Array.from({ length: to - from }, (_, index) => first + from + index),
      isSure: isFixed && !access.isConditional,
    };
  }

  private spanOf(instruction: Instruction, access: MemoryAccess): Span {
    const { segment, base, index, scale, displacement, size, bitOffset } = access;
    const { stackPointer, framePointer } = this.registers;
    const height = base === stackPointer ? this.fn.stackHeightAt(instruction.address) : null;
    const start = displacement - (height ?? 0);
    const hasFixedBase = base === null || height !== null || (base === framePointer && this.hasFramePointer);
    return {
      area: `${segment} ${height === null ? base : "stack"} ${index} ${scale}`,
      start,
      end: start + Math.max(size, 1),
      isFixed: hasFixedBase && index === null && bitOffset === null,
    };
  }
}

/** Whether the frame pointer is set once, from the stack pointer, and otherwise only restored. */
function keepsFramePointer(instructions: readonly Instruction[], registers: RegisterFile): boolean {
  const { stackPointer, framePointer } = registers;
  const restores = ({ writes, memoryAccesses }: Instruction, index: number) => {
    if (writes.has(stackPointer)) return true;
    if (memoryAccesses.at(0)?.base !== stackPointer) return false;
    let next = index;
    while (instructions.at(next)?.flow === "next") next++;
    return instructions.at(next)?.flow === "return";
  };
  const [setter, ...others] = instructions.filter(
    (each, index) => each.writes.has(framePointer) && !restores(each, index),
  );
  if (!setter || others.length > 0) return false;
  return setter.memoryAccesses.length === 0 && setter.reads.without(stackPointer).isEmpty;
}
