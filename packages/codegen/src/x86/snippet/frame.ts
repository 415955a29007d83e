import { type Register, type RegisterSet, x86_64 } from "@bpatch/instruction";
import type { BorrowedFrame } from "../../emit/index.js";
import type { X86Assembler } from "../assembler.js";
import type { Memory } from "../encoder.js";
import { SseAssembler } from "./sse.js";

const { rax, rsp, rbp } = x86_64.reg;

/** Round to nearest, with every exception masked. */
const DEFAULT_MXCSR = 0x1f80n;

export interface FramePlan {
  readonly wordSize: number;
  readonly dwarfNumberOf: (register: Register) => number;
  /** How far below the stack pointer the program may have data. */
  readonly redZone: number;
  readonly callsFunctions: boolean;
  readonly isAtBoundary: boolean;
  /** The general registers to save, but for the anchor. */
  readonly saved: RegisterSet;
  /** `popf` is slow, so the status flags alone go through ah and al, and stay in rax if nothing needs that. */
  readonly flags: "none" | "in-rax" | "status" | "all";
  readonly keepsOverflow: boolean;
  /** Vector registers to borrow for arithmetic, by number. */
  readonly floatScratch: readonly number[];
  readonly slots: number;
  readonly localBytes: number;
  /** Set if the stack is to be aligned, which makes rbp the frame's anchor. */
  readonly aligned?: { readonly to: number; readonly bytes: number };
  /** With an anchor: the address to put where a frame-pointer walk expects a return address. */
  readonly linkedFrom?: number;
}

/**
 * The stack that a probe borrows. From the program's stack pointer down: the red zone; locals, spill slots, and
 * saved state; if it is aligned, the old rbp, which the new one points to, and the room for calls.
 */
export class Frame {
  /** From the program's stack pointer to the anchor. */
  private readonly drop: number;
  /** Whether anything below the stack pointer is written. */
  private readonly isBorrowing: boolean;
  private anchor: Register;
  private readonly homes = new Map<Register, number>();
  private readonly flagsOffset: number;
  private readonly floatsOffset: number;
  private readonly slotsOffset: number;
  private readonly localsOffset: number;

  constructor(readonly plan: FramePlan) {
    const { aligned, saved, flags, floatScratch, wordSize } = plan;
    this.anchor = aligned ? rbp : rsp;
    let size = aligned ? 2 * wordSize : 0;
    const take = (bytes: number) => (size += bytes) - bytes;
    if (aligned) this.homes.set(rbp, 0);
    for (const register of saved) if (!this.homes.has(register)) this.homes.set(register, take(wordSize));
    this.flagsOffset = take(flags === "status" || flags === "all" ? wordSize : 0);
    this.floatsOffset = take(floatScratch.length > 0 ? 8 + 16 * floatScratch.length : 0);
    this.slotsOffset = take(8 * plan.slots);
    this.localsOffset = take(plan.localBytes);
    this.drop = size + plan.redZone;
    this.isBorrowing = size > 0 || plan.callsFunctions;
  }

  /** Where the program's value of a register is while the body runs, unless it is still in the register. */
  homeOf(register: Register): Memory | undefined {
    const offset = this.homes.get(register);
    return offset === undefined ? undefined : this.at(offset);
  }

  /** The same, or else the register. Any one flag stands for all of them. */
  placeOf(register: Register): Register | Memory {
    return x86_64.registers.flag.has(register) ? this.flagsHome : (this.homeOf(register) ?? register);
  }

  get programStack(): Memory {
    return this.at(this.isBorrowing ? this.drop : 0);
  }

  get flagsHome(): Memory {
    return this.at(this.flagsOffset);
  }

  slot(index: number): Memory {
    return this.at(this.slotsOffset + 8 * index);
  }

  local(offset: number): Memory {
    return this.at(this.localsOffset + offset);
  }

  get stackBytes(): number {
    const { aligned } = this.plan;
    return this.isBorrowing ? this.drop + 8 + (aligned ? aligned.to + aligned.bytes : 0) : 0;
  }

  enter(asm: X86Assembler): void {
    const { aligned, linkedFrom, flags, floatScratch } = this.plan;
    if (this.isBorrowing) {
      asm.lea(rsp, { base: rsp, displacement: -this.drop });
      this.describe(asm, rsp, false);
      for (const [register, offset] of this.homes) asm.mov({ base: rsp, displacement: offset }, register);
      this.describe(asm, rsp, true);
    }
    if (aligned) {
      asm.mov(rbp, rsp);
      this.describeBody(asm);
    }
    if (flags === "all") this.saveAllFlags(asm);
    else if (flags !== "none") {
      asm.plain("lahf");
      if (this.plan.keepsOverflow) asm.setcc(0, rax);
      if (flags === "status") asm.mov(this.flagsHome, rax);
    }
    if (linkedFrom !== undefined) this.link(asm, linkedFrom);
    this.align(asm);
    if (floatScratch.length === 0) return;
    const sse = new SseAssembler(asm);
    floatScratch.forEach((xmm, at) => sse.store(this.at(this.floatsOffset + 8 + 16 * at), xmm));
    sse.state("stmxcsr", this.at(this.floatsOffset));
    asm.mov(this.at(this.floatsOffset + 4), DEFAULT_MXCSR, 4);
    sse.state("ldmxcsr", this.at(this.floatsOffset + 4));
  }

  leave(asm: X86Assembler): void {
    const { aligned, flags, floatScratch } = this.plan;
    const sse = new SseAssembler(asm);
    floatScratch.forEach((xmm, at) => sse.load(xmm, this.at(this.floatsOffset + 8 + 16 * at)));
    if (floatScratch.length > 0) sse.state("ldmxcsr", this.at(this.floatsOffset));
    if (flags === "all") this.restoreAllFlags(asm);
    else if (flags !== "none") {
      if (flags === "status") asm.mov(rax, this.flagsHome);
      // al is 1 if OF was set, and 1 + 127 overflows.
      if (this.plan.keepsOverflow) asm.arithmetic("add", rax, 127n, 1);
      asm.plain("sahf");
    }
    if (!this.isBorrowing) return;
    if (aligned) {
      asm.mov(rsp, rbp);
      this.describe(asm, rsp, true);
    }
    for (const [register, offset] of this.homes) asm.mov(register, { base: rsp, displacement: offset });
    asm.lea(rsp, { base: rsp, displacement: this.drop });
    asm.buffer.describeFrame(null);
  }

  /** Runs code that has its own use for rbp, and none for the room for calls. Changes the flags afterwards. */
  withoutAnchor(asm: X86Assembler, work: () => void): void {
    if (this.anchor === rsp) return work();
    asm.mov(rsp, rbp);
    this.anchor = rsp;
    this.describeBody(asm);
    work();
    asm.mov(rbp, rsp);
    this.anchor = rbp;
    this.describeBody(asm);
    this.align(asm);
  }

  /** Undoes what a callee that takes its arguments off the stack has done to the stack pointer. */
  resetStackPointer(asm: X86Assembler, spare: Register): void {
    const { aligned } = this.plan;
    if (!aligned) return;
    // It must not pass over the room for calls, where a signal handler would write.
    asm.mov(spare, rbp);
    asm.arithmetic("and", spare, BigInt(-aligned.to));
    asm.lea(rsp, { base: spare, displacement: -aligned.bytes });
  }

  saveAllFlags(asm: X86Assembler): void {
    asm.plain("pushf");
    this.describeBody(asm, asm.wordSize);
    asm.pop(this.flagsHome);
    this.describeBody(asm);
    asm.plain("cld");
  }

  restoreAllFlags(asm: X86Assembler): void {
    asm.push(this.flagsHome);
    this.describeBody(asm, asm.wordSize);
    asm.plain("popf");
    this.describeBody(asm);
  }

  describeBody(asm: X86Assembler, pushed = 0): void {
    if (this.isBorrowing) this.describe(asm, this.anchor, true, this.anchor === rsp ? pushed : 0);
  }

  private link(asm: X86Assembler, address: number): void {
    const { wordSize } = asm;
    if (asm.buffer.routeTo(address).kind === "fixed") {
      for (let done = 0; done < wordSize; done += 4) {
        asm.mov(this.at(wordSize + done), BigInt.asIntN(32, BigInt(address) >> BigInt(8 * done)), 4);
      }
      return;
    }
    asm.push(rax);
    asm.loadAddress(rax, address);
    asm.mov(this.at(wordSize), rax);
    asm.pop(rax);
  }

  private align(asm: X86Assembler): void {
    const { aligned } = this.plan;
    if (!aligned) return;
    asm.arithmetic("and", rsp, BigInt(-aligned.to));
    if (aligned.bytes > 0) asm.arithmetic("sub", rsp, BigInt(aligned.bytes));
  }

  private describe(asm: X86Assembler, base: Register, areSaved: boolean, pushed = 0): void {
    const { dwarfNumberOf } = this.plan;
    const saved = areSaved ? [...this.homes] : [];
    const frame: BorrowedFrame = {
      base: dwarfNumberOf(base),
      distance: this.drop + pushed,
      saved: saved.map(([register, offset]) => ({
        register: dwarfNumberOf(register),
        offset: offset - this.drop,
      })),
    };
    asm.buffer.describeFrame(frame);
  }

  private at(offset: number): Memory {
    return { base: this.anchor, displacement: offset };
  }
}
