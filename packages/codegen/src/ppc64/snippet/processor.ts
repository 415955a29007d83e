import { ppc64, RegisterSet } from "@bpatch/instruction";
import { Label } from "../../emit/index.js";
import type { Processor, Special } from "../../risc/snippet/processor.js";
import type { SystemCallName } from "../../snippet/tree.js";
import { Assembler, cc, type SpecialRegister } from "../assembler.js";
import { RESTORE_TOC, tailCall, TOC_SLOT } from "../tail-call.js";
import { callingConvention } from "./abi.js";
import { emitWithBase } from "./rerun.js";
import { VsxWriter } from "./vectors.js";

/** A callee finds its table of contents, for r2, from its own address in r12. */
const [R0, SP, TOC, R3, R12, THREAD_POINTER] = [0, 1, 2, 3, 12, 13];
const LR_DWARF_NUMBER = 65;
/** Where a frame has the address that its callee returns to. */
const RETURN_SLOT = 16;
const LONGEST_STEP = 0x7ff0;

// prettier-ignore
const systemCallNumbers: Record<SystemCallName, bigint> = {
  write: 4n, close: 6n, getpid: 20n, mmap: 90n, rt_sigprocmask: 174n, gettid: 207n, clock_gettime: 246n, openat: 286n,
  rt_tgsigqueueinfo: 322n, process_vm_readv: 351n,
};

const range = (first: number, count: number) => RegisterSet.range(first, count);

const special = (name: SpecialRegister, registers: RegisterSet): Special<Assembler> => ({
  registers,
  read: (asm, destination) => asm.readSpecial(destination, name),
  write: (asm, source) => asm.writeSpecial(name, source),
});

export function processorOf(): Processor<Assembler> {
  const { reg, registers } = ppc64;
  const { f0, v0, cr0, lr, ctr, xer, fpscr, vscr } = reg;
  const { integers, floats, stackOffset } = callingConvention();
  const volatileIntegers = range(R3, 10)
    .union(range(cr0 + 5, 3))
    .with(R0, cr0, cr0 + 1, ctr, xer);
  return {
    registers,
    // r0 is no base, Go's signal handlers read r30, and r31 may be a frame pointer.
    usable: [...[...range(R3, 10)].reverse(), ...range(14, 16)],
    specials: [
      { ...special("lr", RegisterSet.of(lr)), dwarf: LR_DWARF_NUMBER },
      { ...special("cr", range(cr0, 8)), fieldOf: (field) => ({ shift: 28 - 4 * (field - cr0), width: 4 }) },
      special("ctr", RegisterSet.of(ctr)),
      special("xer", RegisterSet.of(xer)),
    ],
    // Go's code counts on r0 being zero.
    alwaysKept: RegisterSet.of(R0, TOC, lr, fpscr, vscr),
    floatScratch: [...range(f0, 32)],
    floatStatus: RegisterSet.of(fpscr),
    storesWithStatus: false,
    changedByCounting: (buffer, address) =>
      buffer.routeTo(address).kind === "fixed" ? RegisterSet.of(cr0) : RegisterSet.of(cr0, lr),

    frame: {
      headerBytes: stackOffset,
      leastArgumentBytes: 64,
      // The first step is the longest, so that what it stores is below the protected zone.
      stepsOf: (bytes) =>
        [
          ...new Array<number>(Math.floor(bytes / LONGEST_STEP)).fill(LONGEST_STEP),
          bytes % LONGEST_STEP,
        ].filter(Boolean),
      lower: (asm, bytes) => asm.storeAndUpdate(SP, { base: SP, offset: -bytes }),
      link(asm, record, site) {
        const chain = { base: SP, offset: 0 };
        asm.store(site, { base: SP, offset: record.offset + RETURN_SLOT }, 8);
        asm.load(site, chain, 8);
        asm.store(site, record, 8);
        asm.addImmediate(site, SP, record.offset);
        asm.store(site, chain, 8);
      },
    },

    calls: {
      integers,
      floats,
      // A callee keeps only the floating-point half of f14 to f31.
      volatile: volatileIntegers.union(range(f0, 32)).union(range(v0, 20)).with(fpscr, vscr),
      changedByCalling: RegisterSet.of(TOC, R12, ctr, lr),
      // r11 is a nested function's static chain. Go has r14 to r17 too.
      handedOver: range(14, 4).with(11, ...integers, ...floats),
      call(asm, target) {
        asm.store(TOC, { base: SP, offset: TOC_SLOT }, 8);
        asm.loadAddress(R12, target, () => R0);
        if (asm.reaches(target)) asm.call(target);
        else {
          asm.writeSpecial("ctr", R12);
          asm.plain("bctrl");
        }
        // A later callee may count on the site's r2, and code that diverts this one looks for the instruction.
        asm.word(RESTORE_TOC);
      },
      jump: (asm, target, runtime, from) =>
        tailCall(asm, target, from !== undefined && Boolean(runtime.areInOneFile?.(from, target))),
    },

    systemCalls: {
      changed: volatileIntegers,
      enter(asm, name) {
        const done = new Label();
        asm.constant(R0, systemCallNumbers[name]);
        asm.plain("sc");
        asm.jcc(cc.so, false, done);
        asm.negate(R3, R3);
        asm.buffer.bind(done);
      },
    },

    assemblerFor: (buffer) => new Assembler(buffer),
    vectorsFor: (asm) => new VsxWriter(asm),
    threadPointer: () => THREAD_POINTER,
    readTicks(asm, destination) {
      // The time base could otherwise be read long before the code that comes first has run.
      asm.plain("isync");
      asm.readSpecial(destination, "tb");
    },
    fence: (asm) => asm.plain("lwsync"),
    beforeAtomic: (asm) => asm.plain("sync"),
    afterAtomic: (asm) => asm.plain("sync"),
    emitWithBase,
  };
}
