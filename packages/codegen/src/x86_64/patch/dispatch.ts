import { type Instruction, type RegisterSet, x86_64 } from "@bpatch/instruction";
import { type CodeBuffer, Label } from "../../emit/index.js";
import type { DispatchExits } from "../../patch/machine.js";
import { Assembler, cc } from "../assembler.js";
import { DWARF_RAX, DWARF_RSP, pointerOf } from "./relocate.js";

const { reg, statusFlags } = x86_64;
const RED_ZONE = 128;
const DWARF_RCX = 2;

/** A binary search, in code, for the distance of the jump's destination from the first address. */
export function emitDispatch(
  buffer: CodeBuffer,
  jump: Instruction,
  addresses: readonly number[],
  live: RegisterSet,
  exits: DispatchExits,
): void {
  const asm = new Assembler(buffer);
  const keepsFlags = live.intersects(statusFlags);
  const [first, missed] = [new Label(), new Label()];
  const saved = [{ register: DWARF_RAX, offset: -RED_ZONE - 8 }];
  const belowRedZone = { base: DWARF_RSP, distance: RED_ZONE, saved: [] };
  const withRegister = { base: DWARF_RSP, distance: RED_ZONE + 8, saved };
  const searching = keepsFlags ? { base: DWARF_RSP, distance: RED_ZONE + 16, saved } : withRegister;

  const restore = () => {
    if (keepsFlags) asm.plain("popfq");
    buffer.describeFrame(withRegister);
    asm.pop(reg.rax);
    buffer.describeFrame(belowRedZone);
    asm.lea(reg.rsp, { base: reg.rsp, displacement: RED_ZONE });
    buffer.describeFrame(null);
  };
  const resume = () => {
    exits.resumed();
    buffer.describeFrame(searching);
  };
  const search = (low: number, high: number) => {
    const middle = (low + high) >> 1;
    const below = low < middle ? new Label() : missed;
    const above = middle + 1 < high ? new Label() : missed;
    asm.arithmetic("cmp", reg.rax, BigInt(addresses[middle] - addresses[0]));
    asm.jcc(cc.b, below);
    asm.jcc(cc.a, above);
    restore();
    exits.found(middle);
    resume();
    if (below !== missed) {
      buffer.bind(below);
      search(low, middle);
    }
    if (above !== missed) {
      buffer.bind(above);
      search(middle + 1, high);
    }
  };

  asm.lea(reg.rsp, { base: reg.rsp, displacement: -RED_ZONE });
  buffer.describeFrame(belowRedZone);
  asm.push(reg.rax);
  buffer.describeFrame(withRegister);
  if (keepsFlags) asm.plain("pushfq");
  buffer.describeFrame(searching);
  asm.mov(reg.rax, pointerOf(jump, searching.distance));
  const isFixed = buffer.routeTo(addresses[0]).kind === "fixed";
  if (isFixed) asm.arithmetic("sub", reg.rax, { pcRelative: first });
  else {
    const distance = searching.distance + 8;
    asm.push(reg.rcx);
    buffer.describeFrame({
      ...searching,
      distance,
      saved: [...saved, { register: DWARF_RCX, offset: -distance }],
    });
    asm.lea(reg.rcx, { pcRelative: addresses[0] });
    asm.arithmetic("sub", reg.rax, reg.rcx);
    asm.pop(reg.rcx);
    buffer.describeFrame(searching);
  }
  search(0, addresses.length);
  if (isFixed) asm.address(addresses[0], first);
  buffer.bind(missed);
  restore();
  exits.missed();
}
