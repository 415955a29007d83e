import type { Instruction, RegisterSet } from "@bpatch/instruction";
import type { DispatchExits } from "../../patch/machine.js";
import { emitSearch } from "../../patch/search.js";
import type { RiscAssembler } from "../assembler.js";
import { borrow, type Mode } from "./mode.js";

/** More than the comparisons and the way out for one address take. */
const ROW_BYTES = 96;

/** Looks for the distance of the jump's destination from the first address. */
export function emitDispatch<Asm extends RiscAssembler>(
  mode: Mode<Asm>,
  asm: Asm,
  jump: Instruction,
  addresses: readonly number[],
  live: RegisterSet,
  exits: DispatchExits,
): void {
  const { registers, frame } = borrow(mode, {
    count: 2,
    live,
    except: jump.reads,
    flags: mode.comparisonFlags,
  });
  const [distance, other] = registers;
  asm.hasFarLabels = addresses.length * ROW_BYTES >= asm.conditionalReach;

  frame.enter(asm);
  asm.loadAddress(other, addresses[0], () => distance);
  mode.loadDestination(asm, distance, jump);
  asm.binary("-", false, distance, distance, other);
  const missed = emitSearch(asm.buffer, addresses.length, {
    compare(row, below, above) {
      const wanted = BigInt(addresses[row] - addresses[0]);
      const fits = asm.fitsComparison(wanted, false);
      if (!fits) asm.constant(other, wanted);
      asm.branchOn({ operator: "<", isSigned: false, when: true }, distance, fits ? wanted : other, below);
      asm.branchOn({ operator: ">", isSigned: false, when: true }, distance, fits ? wanted : other, above);
    },
    found(row) {
      frame.leave(asm);
      exits.found(row);
      exits.resumed();
      frame.describeBody(asm);
    },
  });
  asm.buffer.bind(missed);
  frame.leave(asm);
  exits.missed();
}
