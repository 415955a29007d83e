import { createRequire } from "node:module";
import type * as Iced from "iced-x86";
import type { RegisterOperand } from "../../instruction.js";
import { reg } from "../registers.js";

let loaded: typeof Iced | undefined;

/** iced-x86, which takes tens of milliseconds to load and so waits for its first use. */
export function iced(): typeof Iced {
  return (loaded ??= createRequire(import.meta.url)("iced-x86") as typeof Iced);
}

let shared: Iced.Instruction | undefined;

/** Decodes into one shared object, valid until the next call: iced's objects are never garbage-collected. */
export function decodeWithIced(bytes: Uint8Array, address: number, wordSize: number): Iced.Instruction {
  const { Decoder, DecoderOptions, Instruction } = iced();
  const decoder = new Decoder(8 * wordSize, bytes, DecoderOptions.None);
  decoder.ip = BigInt.asUintN(64, BigInt(address));
  decoder.decodeOut((shared ??= new Instruction()));
  decoder.free();
  return shared;
}

let formatter: Iced.Formatter | undefined;

export function formatInstruction(bytes: Uint8Array, address: number, wordSize: number): string {
  if (!formatter) {
    formatter = new (iced().Formatter)(iced().FormatterSyntax.Intel);
    formatter.hexPrefix = "0x";
    formatter.hexSuffix = "";
    formatter.uppercaseHex = false;
    formatter.spaceAfterOperandSeparator = true;
    formatter.branchLeadingZeros = false;
    formatter.showBranchSize = false;
  }
  return formatter.format(decodeWithIced(bytes, address, wordSize));
}

const operandsByRegister: (RegisterOperand | undefined)[] = [];

/** Which part of which of our registers one of iced's is. */
export function registerOperand(icedRegister: Iced.Register): RegisterOperand {
  const { Register, RegisterExt } = iced();
  return (operandsByRegister[icedRegister] ??= {
    kind: "register",
    register: wholeRegister(icedRegister),
    size: RegisterExt.size(icedRegister),
    offset: icedRegister >= Register.AH && icedRegister <= Register.BH ? 1 : 0,
  });
}

function wholeRegister(icedRegister: Iced.Register): number {
  const { Register, RegisterExt } = iced();
  const number = RegisterExt.number(RegisterExt.fullRegister(icedRegister));
  if (RegisterExt.isGPR(icedRegister)) return number;
  if (RegisterExt.isVectorRegister(icedRegister)) return reg.xmm0 + number;
  if (RegisterExt.isK(icedRegister)) return reg.k0 + number;
  if (RegisterExt.isST(icedRegister) || RegisterExt.isMM(icedRegister)) return reg.x87;
  return icedRegister === Register.FS ? reg.fsBase : icedRegister === Register.GS ? reg.gsBase : reg.other;
}
