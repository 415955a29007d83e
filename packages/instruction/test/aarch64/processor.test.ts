import { targets } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { aarch64 } from "@bpatch/instruction";
import { table } from "../../src/aarch64/table.js";
import { type Bench, compareWithEmulator } from "../risc/emulator.js";
import { bytesOf, samplesOf } from "../risc/words.js";

const { isa, reg, registers } = aarch64;

const bench: Bench = {
  isa,
  target: targets.aarch64,
  cpu: "max,pauth-impdef=on,sve=off,sme=off",
  observed: registers.all.difference(registers.system).difference(registers.mask),
  settable: new Map([
    [reg.nzcv, 0xf],
    [reg.fpsr, 0x0800_009f],
    [reg.fpcr, 0x07c0_0000],
  ]),
  isRepeatable: ({ mnemonic }) => !/^(irg|wf[ei])$/.test(mnemonic),
};

test("an instruction reads, writes and overwrites no more than we say, in registers and memory", () => {
  const ran = compareWithEmulator(
    bench,
    samplesOf(table(), 4).map((word) => bytesOf(word)),
  );
  assert.ok(ran.size > 550, `only ${ran.size} mnemonics ran`);
});

test.run();
