import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { CodeObject } from "@bpatch/parse";
import { output, scratchFolder } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { BPatch, BPatchError } from "../../src/index.js";

const folder = scratchFolder();

function file(name: string, contents: string | Uint8Array): string {
  writeFileSync(join(folder, name), contents, { mode: 0o755 });
  return join(folder, name);
}

const source = file("start.c", "void _start(void) {}\n");
const object = (triple: string) => {
  output("clang", [`--target=${triple}`, "-fintegrated-as", "-c", source, "-o", join(folder, triple)]);
  return file(`${triple}.o`, readFileSync(join(folder, triple)));
};
const linked = (triple: string) => {
  output("ld.lld", [object(triple), "-o", join(folder, `${triple}.out`)]);
  return join(folder, `${triple}.out`);
};

/** No compiler at hand makes programs for these, so one of the host's gets their number. */
function renumbered(machine: number): string {
  const bytes = readFileSync("/bin/true");
  bytes.writeUInt16LE(machine, 18);
  return file(`machine-${machine}`, bytes);
}

const startingWith = (magic: string) =>
  file(magic, Buffer.concat([Buffer.from(magic, "hex"), Buffer.alloc(256)]));

const files: [RegExp, () => string][] = [
  [/SPARC/i, () => linked("sparcv9-linux-gnu")],
  [/SPARC/i, () => renumbered(2)],
  [/SPARC/i, () => renumbered(18)],
  [/Alpha/i, () => renumbered(0x9026)],
  [/Alpha/i, () => startingWith("8301")],
  [/IA-?64/i, () => renumbered(50)],
  [/Windows/, () => startingWith("4d5a9000")],
  [/Windows/, () => object("x86_64-windows-msvc")],
  [/AIX/, () => object("powerpc-ibm-aix")],
  [/AIX/, () => startingWith("01f7")],
  [/x32/, () => linked("x86_64-linux-gnux32")],
  [/big-endian.*POWER|POWER.*big-endian/, () => linked("powerpc64-linux-musl")],
  [/big-endian AArch64|AArch64.*big-endian/, () => linked("aarch64_be-linux-gnu")],
];

files.forEach(([name, make], index) => {
  test(`foreign file ${index} is refused as ${name.source}`, () => {
    const path = make();
    using bpatch = new BPatch();
    assert.throws(() => CodeObject.openFile(path), name);
    for (const open of [() => bpatch.openBinary(path), () => bpatch.processCreate(path)]) {
      let refusal: unknown;
      try {
        open();
      } catch (error) {
        refusal = error;
      }
      assert.instance(refusal, BPatchError);
      assert.match(String(refusal), name, String(refusal));
    }
  });
});

test.run();
