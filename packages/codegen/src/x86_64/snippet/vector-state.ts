import { RegisterSet, x86_64 } from "@bpatch/instruction";
import { Label } from "../../emit/index.js";
import type { CalleeEffects } from "../../snippet/site.js";
import { type Assembler, cc } from "../assembler.js";
import type { Memory } from "../encoder.js";
import { SseAssembler } from "./sse.js";

const { reg, registers } = x86_64;
const { rax, rcx, rdx, rsp } = reg;

// The layout is XSAVE's, whose bytes from 464 to 511 are left to software.
const MXCSR = 24;
const XMM = 160;
const SAVED_COMPONENTS = 464;
const MXCSR_AFTER = 472;
const HEADER = 512;

const [X87, SSE, AVX, AVX512] = [1, 2, 4, 0xe0];
const FULL_SIZE = { plain: 576, avx: 832, avx512: 2688 };

const allVectorState = () => registers.vector.union(registers.float).union(registers.mask);
const sseState = () => RegisterSet.range(reg.xmm0, 16).with(reg.mxcsr);

export const changesVectorState = (effects: CalleeEffects | undefined): boolean =>
  !effects || effects.registers.intersects(allVectorState());

/**
 * Keeps the floating-point and vector state from a callee.
 *
 * XSAVE takes tens of nanoseconds, so the 16 SSE registers are moved by hand, and the processor is asked which
 * other components are in use. Most of the time none is, before or after the call, and nothing more is done.
 */
export class VectorState {
  /** The room that it needs on the stack, aligned to 64. */
  readonly size: number;
  /** The general registers that saving and restoring change. */
  readonly scratch: readonly number[];
  private readonly sse: SseAssembler;
  private readonly method: "listed" | "in-use" | "xsave" | "fxsave";
  private readonly components: number;
  private readonly moved: readonly number[];

  constructor(
    private readonly asm: Assembler,
    private readonly offset: number,
    effects: CalleeEffects | undefined,
    features: () => ReadonlySet<string>,
  ) {
    this.sse = new SseAssembler(asm.buffer);
    const changed = effects?.registers.intersection(allVectorState());
    const all = Array.from({ length: 16 }, (_, xmm) => xmm);
    if (changed && sseState().includes(changed)) {
      [this.method, this.components, this.size, this.scratch] = ["listed", 0, FULL_SIZE.plain, [rax]];
      this.moved = all.filter((xmm) => changed.has(reg.xmm0 + xmm));
      return;
    }
    const has = (feature: string) => features().has(feature);
    this.method = has("xgetbv1") ? "in-use" : has("xsave") ? "xsave" : "fxsave";
    this.components = X87 | (has("avx") ? AVX : 0) | (has("avx512f") ? AVX512 : 0);
    this.size = FULL_SIZE[has("avx512f") ? "avx512" : has("avx") ? "avx" : "plain"];
    this.scratch = [rax, rcx, rdx];
    this.moved = this.method === "in-use" ? all : [];
  }

  save(): void {
    const { asm, sse, method } = this;
    for (const xmm of this.moved) sse.store(this.at(XMM + 16 * xmm), xmm);
    sse.state("stmxcsr", this.at(MXCSR));
    if (method === "listed") return;
    const done = new Label();
    if (method === "in-use") {
      this.askWhatIsInUse();
      asm.mov(this.at(SAVED_COMPONENTS), rax, 4);
      asm.jccShort(cc.e, done);
    } else if (method === "xsave") asm.mov(rax, BigInt(this.components | SSE), 4);
    this.clearHeader();
    sse.state(method === "fxsave" ? "fxsave" : "xsave", this.at(0));
    sse.emptyX87();
    asm.buffer.bind(done);
  }

  restore(): void {
    const { asm, sse, method } = this;
    if (method === "in-use") this.restoreWhatWasInUse();
    else if (method !== "listed") {
      asm.mov(rax, BigInt(this.components | SSE), 4);
      asm.mov(rdx, 0n, 4);
      return sse.state(method === "fxsave" ? "fxrstor" : "xrstor", this.at(0));
    }
    for (const xmm of this.moved) sse.load(xmm, this.at(XMM + 16 * xmm));
    // Loading MXCSR stalls the processor, and it has seldom changed.
    const done = new Label();
    sse.state("stmxcsr", this.at(MXCSR_AFTER));
    asm.mov(rax, this.at(MXCSR_AFTER), 4);
    asm.arithmetic("cmp", rax, this.at(MXCSR), 4);
    asm.jccShort(cc.e, done);
    sse.state("ldmxcsr", this.at(MXCSR));
    asm.buffer.bind(done);
  }

  /** XRSTOR puts a component that the header does not list back in its initial state, as it was found. */
  private restoreWhatWasInUse(): void {
    const { asm } = this;
    const [hasHeader, done] = [new Label(), new Label()];
    this.askWhatIsInUse();
    asm.arithmetic("or", rax, this.at(SAVED_COMPONENTS), 4);
    asm.jccShort(cc.e, done);
    asm.arithmetic("cmp", this.at(SAVED_COMPONENTS), 0n, 4);
    asm.jccShort(cc.ne, hasHeader);
    this.clearHeader();
    asm.buffer.bind(hasHeader);
    asm.mov(rdx, 0n, 4);
    this.sse.state("xrstor", this.at(0));
    asm.buffer.bind(done);
  }

  private askWhatIsInUse(): void {
    this.asm.mov(rcx, 1n, 4);
    this.asm.plain("xgetbv");
    this.asm.arithmetic("and", rax, BigInt(this.components), 4);
  }

  /** Leaves edx zero, as the upper half of the mask. */
  private clearHeader(): void {
    this.asm.mov(rdx, 0n, 4);
    for (let offset = 0; offset < 64; offset += 8) this.asm.mov(this.at(HEADER + offset), rdx);
  }

  private at(offset: number): Memory {
    return { base: rsp, displacement: this.offset + offset };
  }
}
