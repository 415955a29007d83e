import { targets } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { ppc64 } from "@bpatch/instruction";
import { prefixedTable, table } from "../../src/ppc64/table.js";
import { type Bench, compareWithEmulator } from "../risc/emulator.js";
import { bytesOf, samplesOf } from "../risc/words.js";

const { isa, reg, registers } = ppc64;

const bench: Bench = {
  isa,
  target: targets.ppc64,
  cpu: "power10",
  // A signal's handler needs the thread pointer.
  observed: registers.all.without(reg.r13, reg.tar, reg.vrsave, reg.other),
  settable: new Map([
    ...[0, 1, 2, 3, 4, 5, 6, 7].map((field) => [reg.cr0 + field, 0xf] as const),
    [reg.xer, 0xe00c_0000],
    [reg.fpscr, 0x0007_f003],
    // qemu leaves it out of a signal's frame.
    [reg.vscr, 0],
  ]),
  isRepeatable: () => true,
};

test("an instruction reads, writes and overwrites no more than we say, in registers and memory", () => {
  const prefixed = [0, 1].flatMap((modifies) =>
    samplesOf(prefixedTable(modifies === 1, false), 4).map((word) =>
      bytesOf(0x0402_1234 | (modifies << 25), word),
    ),
  );
  const ran = compareWithEmulator(bench, [
    ...samplesOf(table(), 4).map((word) => bytesOf(word)),
    ...prefixed,
  ]);
  assert.ok(ran.size > 700, `only ${ran.size} mnemonics ran`);
});

test.run();
