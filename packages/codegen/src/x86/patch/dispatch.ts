import type { Instruction, RegisterSet } from "@bpatch/instruction";
import type { CodeBuffer } from "../../emit/index.js";
import type { DispatchExits } from "../../patch/machine.js";
import { emitSearch } from "../../patch/search.js";
import { cc } from "../assembler.js";
import { AX, CX, describeStack, type Mode, SP } from "./mode.js";
import { pointerOf } from "./relocate.js";

/** Looks for the distance of the jump's destination from the first address. */
export function emitDispatch(
  mode: Mode,
  buffer: CodeBuffer,
  jump: Instruction,
  addresses: readonly number[],
  live: RegisterSet,
  exits: DispatchExits,
): void {
  const asm = mode.assembler(buffer);
  const { redZone } = mode;
  const word = mode.isa.addressSize;
  const keepsFlags = live.intersects(mode.statusFlags);
  const saved = [AX, redZone + word] as const;
  const searching = redZone + (keepsFlags ? 2 : 1) * word;
  const moveStack = (displacement: number) => {
    if (displacement !== 0) asm.lea(SP, { base: SP, displacement });
  };

  const restore = () => {
    if (keepsFlags) asm.plain("popf");
    describeStack(mode, buffer, redZone + word, saved);
    asm.pop(AX);
    describeStack(mode, buffer, redZone);
    moveStack(redZone);
    buffer.describeFrame(null);
  };

  moveStack(-redZone);
  describeStack(mode, buffer, redZone);
  asm.push(AX);
  describeStack(mode, buffer, redZone + word, saved);
  if (keepsFlags) asm.plain("pushf");
  describeStack(mode, buffer, searching, saved);
  asm.mov(AX, pointerOf(mode, jump, searching));
  const finish = buffer.routeTo(addresses[0]).kind === "fixed" && mode.subtractAddress(buffer, addresses[0]);
  if (!finish) {
    asm.push(CX);
    describeStack(mode, buffer, searching + word, saved, [CX, searching + word]);
    asm.loadAddress(CX, addresses[0]);
    asm.arithmetic("sub", AX, CX);
    asm.pop(CX);
    describeStack(mode, buffer, searching, saved);
  }
  const missed = emitSearch(buffer, addresses.length, {
    compare(row, below, above) {
      asm.arithmetic("cmp", AX, BigInt(addresses[row] - addresses[0]));
      asm.jcc(cc.b, below);
      asm.jcc(cc.a, above);
    },
    found(row) {
      restore();
      exits.found(row);
      exits.resumed();
      describeStack(mode, buffer, searching, saved);
    },
  });
  if (finish) finish();
  buffer.bind(missed);
  restore();
  exits.missed();
}
