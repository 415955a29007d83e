import type * as Iced from "iced-x86";
import type { Operand } from "../../instruction.js";
import { type Semantics } from "../../semantics.js";
import { UseCollector } from "../../use-collector.js";
import type { Layout } from "../encoding/layout.js";
import { reg } from "../registers.js";
import { conditionOf } from "../scan.js";
import { addHiddenUse, assumeAnyUse, keepUncertainWrites, useAsSystemCall32 } from "./corrections.js";
import { icedAccesses, icedOperands } from "./iced-operands.js";
import { decodeWithIced, iced, registerOperand } from "./iced.js";
import { constantStackChange } from "./stack-change.js";

let factory: Iced.InstructionInfoFactory | undefined;

/** Calls `visit` with iced's account of the instruction, and frees it afterwards. */
function withInfo<T>(instruction: Iced.Instruction, visit: (info: Iced.InstructionInfo) => T): T {
  const info = (factory ??= new (iced().InstructionInfoFactory)()).info(instruction);
  try {
    return visit(info);
  } finally {
    info.free();
  }
}

const mnemonicOf = (instruction: Iced.Instruction) => iced().Mnemonic[instruction.mnemonic].toLowerCase();

/** Puts the register use of the instruction in `bytes` into `use`, which has to be empty. */
export function collectIcedUse(bytes: Uint8Array, layout: Layout, use: UseCollector): void {
  const instruction = decodeWithIced(bytes, 0, layout.wordSize);
  if (instruction.isInvalid) assumeAnyUse(layout, use);
  else withInfo(instruction, (info) => collectUse(instruction, info, layout, use));
}

function collectUse(
  instruction: Iced.Instruction,
  info: Iced.InstructionInfo,
  layout: Layout,
  use: UseCollector,
) {
  for (const used of info.usedRegisters() as Iced.UsedRegister[]) {
    if (!isFlatSegmentRead(used, layout)) collectRegister(used, layout, use);
    used.free();
  }

  // The flags are numbered in iced's order. One left undefined counts as overwritten: no program can rely on it.
  const { rflagsRead, rflagsModified } = instruction;
  for (let flag = reg.of; flag <= reg.df; flag++) {
    if (rflagsRead & (1 << (flag - reg.of))) use.read(flag);
    if (rflagsModified & (1 << (flag - reg.of))) use.overwrite(flag);
  }

  const mnemonic = mnemonicOf(instruction);
  const isConditionalMove = mnemonic.startsWith("cmov") && conditionOf(layout) !== null;
  // A bit scan of 0 leaves its destination alone, and old processors run tzcnt and lzcnt as bit scans.
  if (isConditionalMove || /^(bs[fr]|[lt]zcnt|lar|lsl|rdssp[dq])$/.test(mnemonic)) {
    const { register } = registerOperand(instruction.op0Register);
    if (isConditionalMove) use.read(register);
    use.mayPreserve([register]);
  }
  keepUncertainWrites(layout, use);
  if (layout.wordSize === 4 && mnemonic === "int" && instruction.immediate8 === 0x80) useAsSystemCall32(use);
  else addHiddenUse(mnemonic, layout, use);
}

/** In 32-bit code iced counts the segment of every access. Linux gives a base only to fs and gs. */
function isFlatSegmentRead({ register, access }: Iced.UsedRegister, layout: Layout): boolean {
  const { Register, OpAccess } = iced();
  const isRead = access === OpAccess.Read || access === OpAccess.CondRead;
  return layout.wordSize === 4 && isRead && register >= Register.ES && register <= Register.DS;
}

function collectRegister(used: Iced.UsedRegister, layout: Layout, use: UseCollector): void {
  const { OpAccess } = iced();
  const { access } = used;
  const { register, size } = registerOperand(used.register);
  const isVector = register >= reg.xmm0;
  const parts = isVector && size > 16 ? [register, register - reg.xmm0 + reg.upper0] : [register];
  // iced names the whole register wherever a write clears the rest of it.
  const isWhole = register <= reg.r15 ? size === layout.wordSize : register >= reg.k0;
  for (const part of parts) {
    if (access !== OpAccess.Write && access !== OpAccess.CondWrite) use.read(part);
    if (access === OpAccess.Read || access === OpAccess.CondRead) continue;
    if (isWhole && (access === OpAccess.Write || access === OpAccess.ReadWrite)) use.overwrite(part);
    else use.write(part);
  }
}

/** All about the instruction in `bytes`. */
export function icedSemantics(bytes: Uint8Array, address: number, layout: Layout): Semantics {
  const instruction = decodeWithIced(bytes, address, layout.wordSize);
  if (instruction.isInvalid) return unknownSemantics(layout);
  return withInfo(instruction, (info) => {
    const collector = new UseCollector();
    collectUse(instruction, info, layout, collector);
    const { reads, writes, overwrites } = collector.result();
    const mnemonic = mnemonicOf(instruction);
    const operands = icedOperands(instruction, layout);
    const usedMemory = info.usedMemory() as Iced.UsedMemory[];
    const memoryAccesses = icedAccesses({ instruction, layout, mnemonic, operands }, usedMemory);
    for (const used of usedMemory) used.free();
    const stackChange = writes.has(reg.rsp)
      ? stackChangeOf(instruction, mnemonic, operands, layout.wordSize)
      : 0;
    return { mnemonic, operands, memoryAccesses, stackChange, reads, writes, overwrites };
  });
}

function stackChangeOf(
  instruction: Iced.Instruction,
  mnemonic: string,
  operands: readonly Operand[],
  wordSize: number,
): number | null {
  const [first] = operands;
  const popsRsp = mnemonic === "pop" && first.kind === "register" && first.register === reg.rsp;
  if (popsRsp || mnemonic.includes("iret")) return null;
  return instruction.stackPointerIncrement || constantStackChange(mnemonic, operands, wordSize);
}

/** The safe assumptions for bytes that are no instruction. */
export function unknownSemantics(layout: Layout): Semantics {
  const collector = new UseCollector();
  assumeAnyUse(layout, collector);
  return { mnemonic: "(bad)", operands: [], memoryAccesses: [], stackChange: null, ...collector.result() };
}
