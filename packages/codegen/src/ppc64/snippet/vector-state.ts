import { ppc64, type Register, RegisterSet } from "@bpatch/instruction";
import type { Direction, Memory, Spare } from "../../risc/assembler.js";
import type { VectorState } from "../../risc/snippet/processor.js";
import type { Assembler } from "../assembler.js";
import { VsxAssembler } from "./vsx.js";

/** To write a floating-point register spoils the rest of the vector-scalar one, so each is kept whole. */
export function vectorStateFor(
  asm: Assembler,
  registers: RegisterSet,
  scratch?: Register,
): VectorState | undefined {
  const { f0, v0, fpscr, vscr } = ppc64.reg;
  // Each status goes to memory by way of a register of its kind, which is kept too unless it is the scratch one.
  const carriers = [...(registers.has(fpscr) ? [scratch ?? f0] : []), ...(registers.has(vscr) ? [v0] : [])];
  const all = RegisterSet.range(f0, 32).union(RegisterSet.range(v0, 32));
  const kept = [...registers.intersection(all).with(...carriers.filter((each) => each !== scratch))];
  if (kept.length + carriers.length === 0) return undefined;

  const vsx = new VsxAssembler(asm);
  const moverIn = ({ base, offset }: Memory, spare: Spare) => {
    const pointer = spare();
    return (direction: Direction, register: Register, index: number) => {
      asm.add(pointer, base, offset + 16 * index, spare);
      vsx.transfer(direction, register, pointer);
    };
  };
  return {
    size: 16 * (kept.length + carriers.length),
    save(room, spare) {
      const move = moverIn(room, spare);
      kept.forEach((register, at) => move("store", register, at));
      carriers.forEach((carrier, at) => {
        vsx.readStatus(carrier);
        move("store", carrier, kept.length + at);
        if (carrier !== scratch) move("load", carrier, kept.indexOf(carrier));
      });
    },
    restore(room, spare) {
      const move = moverIn(room, spare);
      carriers.forEach((carrier, at) => {
        move("load", carrier, kept.length + at);
        vsx.writeStatus(carrier);
      });
      kept.forEach((register, at) => move("load", register, at));
    },
  };
}
