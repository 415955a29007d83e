import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { output, scratchFolder, type Target } from "test-support";
import * as assert from "uvu/assert";
import type { CodeBuffer } from "../../src/index.js";

export type Case<Asm> = readonly [text: string, write: (asm: Asm) => unknown];

export const here = (asm) => asm.buffer.bind();
export const at = (base, offset) => ({ base, offset });
export const testing = (operator, isSigned, when) => ({ operator, isSigned, when });

/** Has the cross assembler make the same instructions from text. objdump reads both, as x86 has synonyms. */
export function assertAssembles<Asm extends { buffer: CodeBuffer }>(
  target: Target,
  asm: Asm,
  header: string,
  cases: readonly Case<Asm>[],
): void {
  for (const [, write] of cases) write(asm);
  const sources = [cases.map(([text]) => text).join("\n"), `.byte ${asm.buffer.link(0).join()}`];
  const [theirs, ours] = sources.map((source) => {
    const cwd = scratchFolder();
    writeFileSync(join(cwd, "code.s"), `${header}\n${source}\n`);
    output(target.tool("as"), ["code.s", "-o", "code.o"], { cwd });
    // With its symbols go the marks that say which bytes are data.
    output(target.tool("strip"), ["code.o"], { cwd });
    const options = ["-Dz", "-j.text", "--no-show-raw-insn", "--no-addresses", "code.o"];
    return output(target.tool("objdump"), options, { cwd })
      .split("\n")
      .filter((line) => line.startsWith("\t"));
  });
  assert.ok(theirs.length >= cases.length);
  assert.equal(ours, theirs);
}

/** What the cross assembler makes of some lines. */
export function assembled(target: Target, header: string, lines: readonly string[]): Uint8Array {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, "code.s"), [header, ...lines, ""].join("\n"));
  output(target.tool("as"), ["code.s", "-o", "code.o"], { cwd });
  output(target.tool("objcopy"), ["-Obinary", "-j.text", "code.o", "code"], { cwd });
  return readFileSync(join(cwd, "code"));
}
