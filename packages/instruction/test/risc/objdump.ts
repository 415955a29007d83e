import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { output, scratchFolder, type Target } from "test-support";
import * as assert from "uvu/assert";
import { type Instruction, type Isa, Scan } from "@bpatch/instruction";
import { parseListing, show } from "../samples.js";

const BASE = 0x7f00_0000_0000;

export interface Dialect {
  readonly isa: Isa;
  readonly target: Target;
  readonly options: readonly string[];
  /** How an instruction that our table knows differs from objdump's reading of it. */
  difference(instruction: Instruction, mnemonic: string, operands: string): string | null;
}

export const isKnown = ({ registers }: Isa, { reads }: Instruction) => !reads.equals(registers.all);

/** The registers that the operands name, in order. */
export function namedRegisters({ operands }: Instruction): number[] {
  return operands
    .flatMap((operand) => {
      if (operand.kind === "memory") return [operand.base, operand.index];
      return operand.kind === "register" ? [operand.register] : [];
    })
    .filter((register) => register !== null);
}

/** Throws if we read any of the code otherwise than objdump. Gives the texts of those that only objdump knows. */
export function compareWithObjdump(dialect: Dialect, code: Uint8Array) {
  const { isa, target, options } = dialect;
  const file = join(scratchFolder(), "code");
  writeFileSync(file, code);
  const raw = ["-Dz", "-b", "binary", "--no-show-raw-insn", `--adjust-vma=${BASE}`];
  const listing = parseListing(output(target.tool("objdump"), [...raw, ...options, file]));
  const problems = new Map<string, string>();
  const [compared, unknown, scan] = [new Set<string>(), new Set<string>(), new Scan()];
  listing.forEach(({ address, text }, index) => {
    const [, mnemonic, operands] = /^(\S+)\s*(.*?)\s*(?:(?:\/\/|\t#).*)?$/.exec(text) ?? [];
    if (mnemonic.startsWith(".") || compared.has(text)) return;
    const offset = address - BASE;
    const instruction = isa.decode(code, offset, address);
    const end = listing[index + 1]?.address ?? BASE + code.length;
    let problem = null;
    if (!isa.scan(code, offset, address, scan)) problem = "invalid";
    else if (address + scan.length !== end) problem = "length";
    else if (!isKnown(isa, instruction)) unknown.add(text);
    else if (!isa.registerUse(code, offset, offset + scan.length).reads.equals(instruction.reads))
      problem = "use";
    else problem = dialect.difference(instruction, mnemonic, operands);
    compared.add(text);
    if (problem) problems.set(mnemonic, `${show(instruction.bytes)} ${text}: ${problem}`);
  });
  assert.equal([...problems.values()], []);
  return { compared: compared.size, unknown: [...unknown] };
}
