import { aarch64, RegisterSet } from "@bpatch/instruction";
import { Label } from "../../emit/index.js";
import type { Processor } from "../../risc/snippet/processor.js";
import type { Runtime } from "../../snippet/site.js";
import type { SystemCallName } from "../../snippet/tree.js";
import { Assembler } from "../assembler.js";
import { callingConvention } from "./abi.js";
import { emitWithBase } from "./rerun.js";
import { SimdWriter } from "./vectors.js";

/** x8 has a system call's number, or where a large result goes. Any call may change x16 and x17 on its way. */
const [X8, X16, X17] = [8, 16, 17];

// prettier-ignore
const systemCallNumbers: Record<SystemCallName, bigint> = {
  openat: 56n, close: 57n, write: 64n, clock_gettime: 113n, rt_sigprocmask: 135n, getpid: 172n, gettid: 178n,
  mmap: 222n, rt_tgsigqueueinfo: 240n, process_vm_readv: 270n,
};

/**
 * Puts a function's address in x16, and says whether it may lack a landing pad that the processor would insist on.
 * One that is only ever called directly has none; one that another file can call does.
 */
function loadCallee(asm: Assembler, target: number, runtime: Pick<Runtime, "processorFeatures">): boolean {
  asm.loadAddress(X16, target, () => X17);
  const { kind } = asm.buffer.routeTo(target);
  const features = runtime.processorFeatures();
  return kind !== "indirect" && (features.has("bti") || !features.has("asimd"));
}

const range = (first: number, count: number) => RegisterSet.range(first, count);

export function processorOf(): Processor<Assembler> {
  const { reg, registers } = aarch64;
  const { integers, floats } = callingConvention();
  const floatStatus = RegisterSet.of(reg.fpsr, reg.fpcr);
  const vectors = registers.vector.union(registers.mask);
  return {
    registers,
    // x18 may be a shadow stack's pointer, Go's signal handlers read x28, and x29 and x30 are for stack walks.
    usable: [X16, X17, ...[...range(0, 16)].reverse(), ...range(19, 9)],
    specials: [
      {
        registers: RegisterSet.of(reg.nzcv),
        read: (asm, destination) => asm.mrs(destination, "nzcv"),
        write: (asm, source) => asm.msr("nzcv", source),
      },
    ],
    alwaysKept: floatStatus.with(reg.lr),
    floatScratch: [...range(reg.v0, 32)].reverse(),
    floatStatus,
    storesWithStatus: true,
    changedByCounting: () => RegisterSet.empty,

    frame: {
      headerBytes: 0,
      leastArgumentBytes: 0,
      stepsOf(bytes) {
        const most = 0xfff000;
        const rest = bytes % most;
        return [...new Array<number>((bytes - rest) / most).fill(most), rest & most, rest & 0xfff].filter(
          Boolean,
        );
      },
      lower: (asm, bytes) => asm.addImmediate(reg.sp, reg.sp, -bytes),
      linkRegister: reg.fp,
      link(asm, record, site) {
        asm.transferAll("store", [reg.fp, site], record);
        asm.addImmediate(reg.fp, record.base, record.offset);
      },
    },

    calls: {
      integers,
      floats,
      // A callee keeps only the low eight bytes of v8 to v15.
      volatile: range(0, 19).union(vectors).union(floatStatus).with(reg.nzcv),
      changedByCalling: RegisterSet.of(X16, X17, reg.lr),
      // Go has sixteen of each kind, and x26 for a closure. x18 is a nested function's static chain.
      handedOver: range(0, 16).union(range(reg.v0, 16)).union(range(reg.p0, 4)).with(18, 26),
      call(asm, target, runtime) {
        if (asm.reaches(target)) return asm.call(target);
        if (!loadCallee(asm, target, runtime)) return asm.callIndirect(X16);
        const back = new Label();
        asm.adr(reg.lr, back);
        asm.ret(X16);
        asm.buffer.bind(back);
      },
      callDescriptor(asm) {
        asm.load(X16, { base: reg.x0, offset: 0 }, 8);
        asm.callIndirect(X16);
      },
      stripSignature(asm, pointer) {
        // Only the form that works on the link register is harmless on a processor that signs nothing.
        asm.changes(reg.lr);
        asm.move(reg.lr, pointer);
        asm.plain("xpaclri");
        asm.move(pointer, reg.lr);
      },
      forgoExit(asm, { mnemonic }) {
        if (mnemonic === "retaa") asm.plain("autiasp");
        if (mnemonic === "retab") asm.plain("autibsp");
      },
      jump(asm, target, runtime) {
        if (asm.reaches(target)) asm.jmp(target);
        else if (loadCallee(asm, target, runtime)) asm.ret(X16);
        else asm.jmpIndirect(X16);
        return 0;
      },
      landingPad: (asm) => asm.plain("bti c"),
    },

    systemCalls: {
      changed: RegisterSet.of(X8),
      enter(asm, name) {
        asm.constant(X8, systemCallNumbers[name]);
        asm.plain("svc");
      },
    },

    assemblerFor: (buffer) => new Assembler(buffer),
    // Go's code has nothing in the SVE registers, and its stacks have no room for them.
    vectorsFor: (asm, runtime, convention) =>
      new SimdWriter(
        asm,
        convention === "go" ? { ...runtime, processorFeatures: () => new Set(["asimd"]) } : runtime,
      ),
    threadPointer(asm, spare) {
      const register = spare();
      asm.mrs(register, "tpidr_el0");
      return register;
    },
    readTicks(asm, destination) {
      // The counter could otherwise be read long before the code that comes first has run.
      asm.plain("isb");
      asm.mrs(destination, "cntvct_el0");
    },
    fence: (asm) => asm.plain("dmb"),
    // Acquire and release alone would let a later access pass the store.
    afterAtomic: (asm) => asm.plain("dmb"),
    atomicAdder: (runtime) =>
      runtime.processorFeatures().has("atomics")
        ? (asm, ...operands) => asm.atomicAdd(...operands)
        : undefined,
    emitWithBase,
  };
}
