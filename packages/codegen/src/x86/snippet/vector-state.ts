import { type Register, RegisterSet, x86_64 } from "@bpatch/instruction";
import { Label } from "../../emit/index.js";
import type { CalleeEffects } from "../../snippet/site.js";
import { type X86Assembler, cc } from "../assembler.js";
import type { Memory } from "../encoder.js";
import { SseAssembler } from "./sse.js";

const { reg, registers } = x86_64;
const { rax, rcx, rdx, rsp } = reg;

const xmmsOf = ({ wordSize }: X86Assembler) => Array.from({ length: 2 * wordSize }, (_, xmm) => xmm);
const allVectorState = () => registers.vector.union(registers.float).union(registers.mask);

export const changesVectorState = (effects: CalleeEffects | undefined): boolean =>
  !effects || effects.registers.intersects(allVectorState());

/** One way to keep the floating-point and vector state from a callee. */
export interface VectorState {
  /** The room that it needs on the stack, aligned to 64. */
  readonly size: number;
  /** The general registers that it changes. */
  readonly scratch: readonly Register[];
  save(): void;
  restore(): void;
}

/** A place in that room. */
type Area = (offset: number) => Memory;

/** Just the SSE registers that a callee is known to change. */
function listed(asm: X86Assembler, at: Area, moved: readonly number[]): VectorState {
  const sse = new SseAssembler(asm);
  return {
    size: 16 * (moved.length + 1),
    scratch: [],
    save() {
      moved.forEach((xmm, index) => sse.store(at(16 * (index + 1)), xmm));
      sse.state("stmxcsr", at(0));
    },
    restore() {
      moved.forEach((xmm, index) => sse.load(xmm, at(16 * (index + 1))));
      sse.state("ldmxcsr", at(0));
    },
  };
}

/**
 * The sixteen AVX registers by plain moves, which is several times faster than XSAVE. At a call or a return the
 * x87 unit is in use only if its status word says so, and a callee keeps its control word.
 */
function byMoves(asm: X86Assembler, at: Area): VectorState {
  const sse = new SseAssembler(asm);
  const [MXCSR, STATUS, X87] = [512, 516, 528];
  return {
    size: X87 + 112,
    scratch: [rax],
    save() {
      const done = new Label();
      for (const ymm of xmmsOf(asm)) sse.wide("store", ymm, at(32 * ymm));
      sse.state("stmxcsr", at(MXCSR));
      sse.x87("fnstsw");
      asm.mov(at(STATUS), rax, 4);
      asm.test(rax, rax, 2);
      asm.jccShort(cc.e, done);
      sse.x87Memory("fnsave", at(X87));
      asm.buffer.bind(done);
    },
    restore() {
      const [wasUnused, x87Done, isWide, done] = [new Label(), new Label(), new Label(), new Label()];
      asm.arithmetic("cmp", at(STATUS), 0n, 2);
      asm.jccShort(cc.e, wasUnused);
      sse.x87Memory("frstor", at(X87));
      asm.jmpShort(x87Done);
      asm.buffer.bind(wasUnused);
      sse.x87("fnstsw");
      asm.test(rax, 0xffn, 1);
      asm.jccShort(cc.e, x87Done);
      sse.x87("fnclex");
      asm.buffer.bind(x87Done);

      // Loading upper halves that were zero would mark them as in use, which slows SSE code down afterwards.
      asm.plain("vzeroupper");
      sse.load(0, at(16));
      for (const ymm of xmmsOf(asm).slice(1)) sse.or(0, at(32 * ymm + 16));
      sse.testZero(0);
      asm.jcc(cc.ne, isWide);
      for (const xmm of xmmsOf(asm)) sse.load(xmm, at(32 * xmm));
      asm.jmp(done);
      asm.buffer.bind(isWide);
      for (const ymm of xmmsOf(asm)) sse.wide("load", ymm, at(32 * ymm));
      asm.buffer.bind(done);
      sse.state("ldmxcsr", at(MXCSR));
    },
  };
}

// XSAVE's layout, whose bytes from 464 to 511 are left to software.
const [MXCSR, XMM, SAVED_COMPONENTS, HEADER] = [24, 160, 464, 512];
const Component = { x87: 1, sse: 2, avx: 4, avx512: 0xe0 };

function xsaveFacts(features: ReadonlySet<string>) {
  const { x87, avx, avx512 } = Component;
  if (features.has("avx512f")) return { components: x87 | avx | avx512, size: 2688 };
  return features.has("avx") ? { components: x87 | avx, size: 832 } : { components: x87, size: 576 };
}

/** Leaves edx zero, as the upper half of XSAVE's mask. */
function clearHeader(asm: X86Assembler, at: Area): void {
  asm.mov(rdx, 0n, 4);
  for (let offset = 0; offset < 64; offset += asm.wordSize) asm.mov(at(HEADER + offset), rdx);
}

/** The SSE registers by moves, and by XSAVE whichever other components the processor says are in use. */
function whatIsInUse(asm: X86Assembler, at: Area, features: ReadonlySet<string>): VectorState {
  const sse = new SseAssembler(asm);
  const { components, size } = xsaveFacts(features);
  const ask = () => {
    asm.mov(rcx, 1n, 4);
    asm.plain("xgetbv");
    asm.arithmetic("and", rax, BigInt(components), 4);
  };
  return {
    size,
    scratch: [rax, rcx, rdx],
    save() {
      const done = new Label();
      for (const xmm of xmmsOf(asm)) sse.store(at(XMM + 16 * xmm), xmm);
      sse.state("stmxcsr", at(MXCSR));
      ask();
      asm.mov(at(SAVED_COMPONENTS), rax, 4);
      asm.jcc(cc.e, done);
      clearHeader(asm, at);
      sse.state("xsave", at(0));
      sse.x87("emms");
      asm.buffer.bind(done);
    },
    // XRSTOR puts a component that the header does not list back in its initial state, as it was found.
    restore() {
      const [hasHeader, done] = [new Label(), new Label()];
      ask();
      asm.arithmetic("or", rax, at(SAVED_COMPONENTS), 4);
      asm.jcc(cc.e, done);
      asm.arithmetic("cmp", at(SAVED_COMPONENTS), 0n, 4);
      asm.jcc(cc.ne, hasHeader);
      clearHeader(asm, at);
      asm.buffer.bind(hasHeader);
      asm.mov(rdx, 0n, 4);
      sse.state("xrstor", at(0));
      asm.buffer.bind(done);
      for (const xmm of xmmsOf(asm)) sse.load(xmm, at(XMM + 16 * xmm));
      sse.state("ldmxcsr", at(MXCSR));
    },
  };
}

/** All of it, each time, for a processor that cannot say what is in use. */
function everything(asm: X86Assembler, at: Area, features: ReadonlySet<string>): VectorState {
  const sse = new SseAssembler(asm);
  const { components, size } = xsaveFacts(features);
  const hasXsave = features.has("xsave");
  return {
    size,
    scratch: [rax, rdx],
    save() {
      asm.mov(rax, BigInt(components | Component.sse), 4);
      clearHeader(asm, at);
      sse.state(hasXsave ? "xsave" : "fxsave", at(0));
      sse.x87("emms");
    },
    restore() {
      asm.mov(rax, BigInt(components | Component.sse), 4);
      asm.mov(rdx, 0n, 4);
      sse.state(hasXsave ? "xrstor" : "fxrstor", at(0));
    },
  };
}

/** The cheapest way that is right for a callee, at a site, on this processor. Its room is `offset` above rsp. */
export function vectorStateFor(
  asm: X86Assembler,
  offset: number,
  effects: CalleeEffects | undefined,
  isAtBoundary: boolean,
  askFeatures: () => ReadonlySet<string>,
): VectorState {
  const at: Area = (within) => ({ base: rsp, displacement: offset + within });
  const changed = effects?.registers.intersection(allVectorState());
  if (changed && RegisterSet.range(reg.xmm0, 16).with(reg.mxcsr).includes(changed)) {
    return listed(
      asm,
      at,
      xmmsOf(asm).filter((xmm) => changed.has(reg.xmm0 + xmm)),
    );
  }
  const features = askFeatures();
  // On IA-32 a callee may leave its result on the x87 stack, which only a full restore takes off.
  if (asm.wordSize === 8 && isAtBoundary && features.has("avx") && !features.has("avx512f"))
    return byMoves(asm, at);
  return features.has("xgetbv1") ? whatIsInUse(asm, at, features) : everything(asm, at, features);
}
