import type * as Iced from "iced-x86";
import type { MemoryAccess, MemoryAddress, MemoryOperand, Operand, Repeat } from "../../instruction.js";
import { plainAccess } from "../../semantics.js";
import type { Layout } from "../encoding/layout.js";
import { reg } from "../registers.js";
import { conditionOf } from "../scan.js";
import { segmentOf } from "./form-operands.js";
import { iced, registerOperand } from "./iced.js";

export function icedOperands(instruction: Iced.Instruction, layout: Layout): Operand[] {
  const { OpKind, MemorySizeExt } = iced();
  return Array.from({ length: instruction.opCount }, (_, position): Operand => {
    const kind = instruction.opKind(position);
    if (kind === OpKind.Register) return registerOperand(instruction.opRegister(position));
    if (kind <= OpKind.NearBranch64) {
      return { kind: "target", address: Number(BigInt.asIntN(64, instruction.nearBranchTarget)) };
    }
    if (kind <= OpKind.FarBranch32) {
      const offset = kind === OpKind.FarBranch32 ? instruction.farBranch32 : instruction.farBranch16;
      const size = layout.immediateSize;
      const pointer = (BigInt(instruction.farBranchSelector) << BigInt(8 * (size - 2))) | BigInt(offset);
      return { kind: "immediate", value: BigInt.asIntN(8 * size, pointer), size };
    }
    if (kind <= OpKind.Immediate32to64) {
      // Immediate8, Immediate8_2nd, Immediate16, ...: the last number is the width.
      const bits = Number(/(\d+)(_2nd)?$/.exec(OpKind[kind])?.[1]);
      return {
        kind: "immediate",
        value: BigInt.asIntN(bits, instruction.immediate(position)),
        size: bits / 8,
      };
    }
    const address =
      kind === OpKind.Memory ? explicitAddress(instruction, layout) : stringAddress(kind, layout);
    return { kind: "memory", ...address, size: MemorySizeExt.size(instruction.memorySize) };
  });
}

function addressOf(
  base: Iced.Register,
  index: Iced.Register,
  scale: number,
  displacement: bigint,
  size: number,
  layout: Layout,
) {
  const { None, RIP, EIP } = iced().Register;
  const hasBase = base !== None && base !== RIP && base !== EIP;
  const isOffset =
    hasBase || index !== None || (layout.wordSize === 4 && size === 4 && layout.segmentPrefix !== 0);
  return {
    base: hasBase ? registerOperand(base).register : null,
    index: index === None ? null : registerOperand(index).register,
    scale: index === None ? 1 : scale,
    displacement: Number(BigInt.asIntN(isOffset ? 8 * size : 64, displacement)),
    addressSize: size,
  };
}

function explicitAddress(instruction: Iced.Instruction, layout: Layout): MemoryAddress {
  const { memoryBase, memoryIndex, memoryIndexScale, memoryDisplacement } = instruction;
  return {
    ...addressOf(memoryBase, memoryIndex, memoryIndexScale, memoryDisplacement, layout.addressSize, layout),
    isPcRelative: layout.isPcRelative,
    segment: segmentOf(layout),
  };
}

function stringAddress(kind: Iced.OpKind, layout: Layout): MemoryAddress {
  const { OpKind } = iced();
  return {
    base: kind <= OpKind.MemorySegRSI ? reg.rsi : reg.rdi,
    index: null,
    scale: 1,
    displacement: 0,
    isPcRelative: false,
    segment: kind >= OpKind.MemoryESDI ? null : segmentOf(layout),
    addressSize: layout.addressSize,
  };
}

/** Numbered as the first four are in the encoding, with AMD's two after them. */
const prefetchHints: Readonly<Record<string, number | undefined>> = {
  prefetchnta: 0,
  prefetcht0: 1,
  prefetcht1: 2,
  prefetcht2: 3,
  prefetch: 4,
  prefetchw: 5,
  prefetchwt1: 6,
  prefetchit0: 7,
  prefetchit1: 8,
};

interface Decoded {
  readonly instruction: Iced.Instruction;
  readonly layout: Layout;
  readonly mnemonic: string;
  readonly operands: readonly Operand[];
}

export function icedAccesses(decoded: Decoded, usedMemory: readonly Iced.UsedMemory[]): MemoryAccess[] {
  const prefetch = prefetchHints[decoded.mnemonic];
  if (prefetch === undefined) return usedMemory.map((used) => accessOf(decoded, used));
  const operand = decoded.operands[0] as MemoryOperand;
  return [{ ...plainAccess(operand, operand.size, false, false), prefetch, isNonTemporal: prefetch === 0 }];
}

function accessOf(decoded: Decoded, used: Iced.UsedMemory): MemoryAccess {
  const { OpAccess, Register, MemorySizeExt } = iced();
  const { instruction, layout, mnemonic, operands } = decoded;
  const { base, index, access } = used;
  const segment = registerOperand(used.segment).register;
  // The stack is addressed with a whole word whatever the prefix says.
  const isWord = base !== Register.None && registerOperand(base).size === layout.wordSize;
  const addressSize = isWord ? layout.wordSize : layout.addressSize;
  const address = {
    ...addressOf(base, index, used.scale, used.displacement, addressSize, layout),
    isPcRelative: layout.isPcRelative && base === Register.None,
    segment: segment === reg.other ? null : segment,
  };
  const size = MemorySizeExt.size(instruction.isStringInstruction ? instruction.memorySize : used.memorySize);
  const isLoad = access !== OpAccess.Write && access !== OpAccess.CondWrite;
  const isStore = access !== OpAccess.Read && access !== OpAccess.CondRead;
  const repeat = repeatOf(decoded);
  const gather = instruction.isVsib ? gatherOf(decoded, size) : null;
  const isMasked = instruction.hasOpMask || mnemonic.includes("maskmov");
  return {
    ...plainAccess(address, size, isLoad, isStore),
    indexSize: gather?.indexSize ?? (index === Register.AL ? 1 : addressSize),
    isNonTemporal: /movnt|^v?maskmov(q|dqu)$/.test(mnemonic),
    isConditional:
      isMasked || repeat !== null || gather !== null || (conditionOf(layout)?.code != null && isLoad),
    repeat,
    gather,
    bitOffset: /^bt[crs]?$/.test(mnemonic) && operands[1].kind === "register" ? operands[1] : null,
  };
}

function repeatOf({ instruction, layout, mnemonic }: Decoded): Repeat | null {
  if (!instruction.isStringInstruction || layout.repeatPrefix === 0) return null;
  if (!/^(cmps|scas)/.test(mnemonic)) return { counter: reg.rcx, until: null };
  return { counter: reg.rcx, until: layout.repeatPrefix === 0xf2 ? "equal" : "different" };
}

/** There are as many lanes as both the index register and the data register can hold. */
function gatherOf({ instruction, operands }: Decoded, elementSize: number): MemoryAccess["gather"] {
  const indexSize = instruction.isVsib64 ? 8 : 4;
  const data = operands.find((operand) => operand.kind === "register");
  const indexLanes = registerOperand(instruction.memoryIndex).size / indexSize;
  return { lanes: data ? Math.min(indexLanes, data.size / elementSize) : indexLanes, indexSize };
}
