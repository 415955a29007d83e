import { type Register, x86_64 } from "@bpatch/instruction";
import type { Home } from "../../snippet/ir/allocate.js";
import { type Address, type Operand, OWN_STACK_POINTER, type Temp } from "../../snippet/ir/steps.js";
import type { Assembler, Source } from "../assembler.js";
import { fitsInt32, type Memory, type RegisterOrMemory } from "../../x86/encoder.js";
import type { Frame } from "../../x86/snippet/frame.js";

const { rax, rcx, rdx, rsp } = x86_64.reg;

/** Where temps are, as x86 operands. Notes each register that the code changes beyond those of temps. */
export class Operands {
  constructor(
    private readonly asm: Assembler,
    private readonly frame: Frame,
    private readonly homes: readonly Home[],
    private readonly scratch: Set<Register>,
  ) {}

  borrow(register: Register): Register {
    this.scratch.add(register);
    return register;
  }

  home(temp: Temp): RegisterOrMemory {
    if (temp === OWN_STACK_POINTER) return rsp;
    const home = this.homes[temp];
    return home < 0 ? this.frame.slot(~home) : home;
  }

  source(operand: Operand): Source {
    return typeof operand === "bigint" ? operand : this.home(operand);
  }

  load(register: Register, operand: Operand): Register {
    const source = this.source(operand);
    if (source !== register) this.asm.mov(register, source);
    return register;
  }

  inRegister(operand: Operand, spare: Register = rax): Register {
    const source = this.source(operand);
    return typeof source === "number" ? source : this.load(this.borrow(spare), operand);
  }

  inRegisterOrMemory(operand: Operand, spare: Register = rax): RegisterOrMemory {
    return typeof operand === "bigint" ? this.inRegister(operand, spare) : this.home(operand);
  }

  /** What can stand beside a memory operand in an instruction of this size. */
  inRegisterOrImmediate(operand: Operand, size = 8, spare: Register = rcx): Register | bigint {
    if (typeof operand === "bigint" && (size < 8 || fitsInt32(operand)))
      return BigInt.asIntN(8 * size, operand);
    return this.inRegister(operand, spare);
  }

  memory({ base, offset, from }: Address): Memory {
    if (from === "locals") return this.frame.local(offset);
    if (from) return { segment: "fs", displacement: offset };
    if (base === undefined && this.asm.buffer.routeTo(offset).kind === "indirect")
      throw new RangeError("memory in another file needs its address loaded first");
    if (base === undefined)
      return this.asm.memoryAt(offset) ?? { base: this.inRegister(BigInt(offset), rdx) };
    if (fitsInt32(offset)) return { base: this.inRegister(base, rdx), displacement: offset };
    this.asm.mov(this.borrow(rdx), BigInt(offset));
    return { base: rdx, index: this.inRegister(base, rax) };
  }

  /** Has `write` compute a temp in a register: its own, or rax on the way to its slot. */
  produce(temp: Temp | undefined, write: (register: Register) => void): void {
    if (temp === undefined) return;
    const home = this.home(temp);
    write(typeof home === "number" ? home : this.borrow(rax));
    if (typeof home !== "number") this.asm.mov(home, rax);
  }

  /** Loads registers all at once, although some may hold what others are to get. None is rax. */
  loadAll(moves: readonly (readonly [Register, Operand])[]): void {
    let pending = moves.map(([target, operand]) => ({ target, source: this.source(operand) }));
    while ((pending = pending.filter(({ target, source }) => target !== source)).length > 0) {
      const free = pending.find(({ target }) => !pending.some(({ source }) => source === target));
      if (free) {
        this.asm.mov(free.target, free.source);
        free.source = free.target;
      } else {
        const blocked = pending[0].target;
        this.asm.mov(this.borrow(rax), blocked);
        for (const move of pending) if (move.source === blocked) move.source = rax;
      }
    }
  }
}
