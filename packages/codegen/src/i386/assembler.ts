import { type BorrowedFrame, type CodeBuffer, Label, type Target } from "../emit/index.js";
import { X86Assembler } from "../x86/assembler.js";
import {
  absolute32,
  encode,
  type Memory,
  type RegisterCode,
  type RegisterOrMemory,
  wrappingRel32,
} from "../x86/encoder.js";

export { cc, type Source } from "../x86/assembler.js";

/** DWARF numbers the general registers as the encoding does. */
const [EAX, ESP] = [0, 4];
const GS = 5;

/**
 * Adds what only IA-32 has. A branch reaches everywhere, but no operand counts from the instruction pointer, so
 * code that may be loaded anywhere has to find itself first. Only eax, ecx, edx and ebx have a low byte.
 */
export class Assembler extends X86Assembler {
  constructor(buffer: CodeBuffer) {
    super(buffer, 4);
  }

  /** An operand for an address, if one can name it with no register. */
  memoryAt(address: Target): Memory | undefined {
    return this.buffer.routeTo(address).kind === "fixed" ? { absolute: address } : undefined;
  }

  /** An operand for any address. Unless that is fixed, this first writes code that sets `spare`. */
  memoryVia(spare: RegisterCode, address: Target): Memory {
    const route = this.buffer.routeTo(address);
    if (route.kind === "fixed") return { absolute: address };
    const from = this.loadOwnAddress(spare);
    if (route.kind === "relative") return { base: spare, span: { from, to: address } };
    this.mov(spare, { base: spare, span: { from, to: route.slot } });
    return { base: spare, displacement: route.offset };
  }

  loadAddress(destination: RegisterCode, target: Target): void {
    const memory = this.memoryVia(destination, target);
    if (memory.absolute !== undefined) this.branch([0xb8 + destination], absolute32, target);
    else if (memory.displacement !== 0) this.lea(destination, memory);
  }

  /** Puts the address of the label that it gives in a register, by way of the word below the stack pointer. */
  loadOwnAddress(destination: RegisterCode): Label {
    const { frame } = this.buffer;
    // Processors know that a call to the next instruction never returns, so it upsets no prediction.
    this.buffer.bytes([0xe8, 0, 0, 0, 0]);
    const label = this.buffer.bind();
    this.describePushed(frame, 4);
    this.pop(destination);
    this.buffer.describeFrame(frame);
    return label;
  }

  /** Pushes an address, changing no other register and no flag. */
  pushAddress(target: Target): void {
    const { frame } = this.buffer;
    if (this.memoryAt(target)) {
      this.branch([0x68], absolute32, target);
      return this.describePushed(frame, 4);
    }
    this.push(EAX);
    this.describePushed(frame, 4);
    this.push(EAX);
    this.describePushed(frame, 8, EAX);
    this.loadAddress(EAX, target);
    this.mov({ base: ESP, displacement: 4 }, EAX);
    this.pop(EAX);
    this.describePushed(frame, 4);
  }

  /** Says that `bytes` have been pushed since `frame` held, the last of them the value of `top` if it is given. */
  describePushed(frame: BorrowedFrame | null, bytes: number, top?: RegisterCode): void {
    if (frame && frame.base !== ESP) return;
    const distance = (frame?.distance ?? 0) + bytes;
    const saved = frame?.saved ?? [];
    const isNew = top !== undefined && !saved.some(({ register }) => register === top);
    this.buffer.describeFrame({
      base: ESP,
      distance,
      saved: isNew ? [...saved, { register: top, offset: -distance }] : saved,
    });
  }

  /** Five bytes, unless the target is in another file. */
  jmp(target: Target): void {
    if (!this.isForeign(target)) return this.branch([0xe9], wrappingRel32, target);
    const { frame } = this.buffer;
    this.pushAddress(target);
    this.plain("ret");
    this.buffer.describeFrame(frame);
  }

  /** Six bytes, unless the target is in another file. */
  jcc(condition: number, target: Target): void {
    if (!this.isForeign(target)) return this.branch([0x0f, 0x80 + condition], wrappingRel32, target);
    const notTaken = new Label();
    this.jccShort(condition ^ 1, notTaken);
    this.jmp(target);
    this.buffer.bind(notTaken);
  }

  /** Five bytes, unless the target is in another file. Then it is quicker with a register that it may change. */
  call(target: Target, spare?: RegisterCode): void {
    if (!this.isForeign(target)) return this.branch([0xe8], wrappingRel32, target);
    if (spare !== undefined) {
      this.loadAddress(spare, target);
      return this.callIndirect(spare);
    }
    const { frame } = this.buffer;
    const call = new Label();
    this.jmpShort(call);
    const stub = this.buffer.bind();
    this.describePushed(frame, 4);
    this.jmp(target);
    this.buffer.describeFrame(frame);
    this.buffer.bind(call);
    this.call(stub);
  }

  address(target: Target, label?: Label): void {
    if (!this.memoryAt(target)) throw new RangeError("the address is not known yet");
    if (label) this.buffer.bind(label);
    this.branch([], absolute32, target);
  }

  /** Two bytes. */
  jecxz(target: Target): void {
    this.shortBranch(0xe3, target);
  }

  /** The selector, which is zero in a thread that has no thread pointer. */
  readGs(destination: RegisterCode): void {
    encode(this.buffer, { opcode: 0x8c }, GS, destination);
  }

  /** Shifts `destination`, and fills it with the bits of `source`. */
  doubleShift(
    name: "shld" | "shrd",
    destination: RegisterOrMemory,
    source: RegisterCode,
    count: bigint | "cl",
  ): void {
    const opcode = (name === "shld" ? 0x0fa4 : 0x0fac) + (count === "cl" ? 1 : 0);
    encode(this.buffer, { opcode }, source, destination);
    if (count !== "cl") this.buffer.byte(Number(count));
  }

  /** Stores ecx:ebx if the memory holds edx:eax, and otherwise loads that. */
  cmpxchg8b(destination: Memory): void {
    encode(this.buffer, { opcode: 0x0fc7 }, 1, destination);
  }

  /** Whether its distance is unknown: so is that of a fixed address, from code that may be loaded anywhere. */
  private isForeign(target: Target): boolean {
    const { buffer } = this;
    return typeof target === "number" && buffer.routeTo(target).kind !== buffer.routeTo(new Label()).kind;
  }
}
