import { isDeepStrictEqual, inspect } from "node:util";
import { output, targets } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { i386, RegisterSet, x86_64 } from "@bpatch/instruction";
import { formRows } from "../src/x86/semantics/form-list.js";
import { formSemantics } from "../src/x86/semantics/form-semantics.js";
import { formOf } from "../src/x86/semantics/forms.js";
import { icedSemantics } from "../src/x86/semantics/iced-semantics.js";
import { libc, randomEncodings, show, textOf } from "./samples.js";

const modes = [
  { bits: 64, ...x86_64, address: 0x5555_0000_1000, code: () => textOf(libc) },
  {
    bits: 32,
    ...i386,
    address: 0xf700_1000,
    code: () => textOf(targets.i386.library("libc.so.6"), targets.i386.tool("objcopy")),
  },
];

const readable = (value: unknown) =>
  value instanceof RegisterSet
    ? [...value].map((register) => x86_64.registers.describe(register).name).join(" ")
    : inspect(value, { breakLength: Infinity, compact: true });

/** Compares our table with iced. Gives the forms that were met, and the share of instructions that had one. */
function compareWithIced({ isa, layoutOf, address }: (typeof modes)[0], encodings: Iterable<Uint8Array>) {
  const problems = new Map();
  const met = new Set();
  let [valid, covered] = [0, 0];
  for (const encoding of encodings) {
    const instruction = isa.decode(encoding, 0, address);
    if (instruction.flow === "invalid") continue;
    valid++;
    const layout = layoutOf(instruction);
    const form = formOf(layout);
    if (!form) continue;
    covered++;
    met.add(form);
    const ours = formSemantics(form, instruction.bytes, address, layout);
    const theirs = icedSemantics(instruction.bytes, address, layout);
    for (const key of Object.keys(ours) as (keyof typeof ours)[]) {
      if (isDeepStrictEqual(ours[key], theirs[key])) continue;
      const text = `${show(instruction.bytes)} ${instruction}: ${key} ${readable(ours[key])} | ${readable(theirs[key])}`;
      problems.set(`${ours.mnemonic} ${key}`, text);
    }
  }
  assert.equal([...problems.values()], []);
  return { met, share: covered / valid };
}

for (const mode of modes) {
  const { bits, isa, code } = mode;

  test(`every row of the table agrees with iced in ${bits}-bit code`, () => {
    function* encodings() {
      yield* randomEncodings(3, 100_000, bits);
      // Rows behind a mandatory prefix are too rare to leave to chance.
      let n = 0;
      for (const tail of randomEncodings(4, 1024 * 24)) {
        const prefix = [[], [0x66], [0xf3], [0xf2]][(n >> 8) & 3];
        const rex = n & 1024 && bits === 64 ? [0x40 | (tail[15] & 15)] : [];
        yield Uint8Array.of(...prefix, ...rex, 0x0f, n++ & 255, ...tail.subarray(5));
      }
      yield Uint8Array.of(0xf3, 0x0f, 0x1e, bits === 64 ? 0xfa : 0xfb);
    }
    const rows = formRows().filter((row) => !row.endsWith(bits === 64 ? " 32" : " 64"));
    assert.is(compareWithIced(mode, encodings()).met.size, rows.length);
  });

  test(`the table agrees with iced on the ${bits}-bit libc, and covers most of it`, () => {
    const text = code();
    const distinct = new Map();
    for (let offset = 0; offset < text.length;) {
      const { bytes } = isa.decode(text, offset, 0);
      distinct.set(show(bytes.subarray(0, 4)), bytes);
      offset += bytes.length;
    }
    assert.ok(compareWithIced(mode, distinct.values()).share > 0.9);
  });

  test(`the register use of a run of ${bits}-bit code is that of its instructions in order`, () => {
    const text = code();
    for (let start = 0, end = 0; end < text.length; start = end) {
      let [reads, writes, overwrites] = [RegisterSet.empty, RegisterSet.empty, RegisterSet.empty];
      for (let count = 0; count < 7 && end < text.length; count++) {
        const instruction = isa.decode(text, end, end);
        reads = reads.union(instruction.reads.difference(overwrites));
        writes = writes.union(instruction.writes);
        overwrites = overwrites.union(instruction.overwrites);
        end = instruction.end;
      }
      const use = isa.registerUse(text, start, end);
      if (!use.reads.equals(reads) || !use.writes.equals(writes) || !use.overwrites.equals(overwrites)) {
        assert.unreachable(show(text.subarray(start, end)));
      }
    }
  });
}

test("a 32-bit system call reads its arguments and overwrites only its result", () => {
  const { reads, writes, overwrites } = i386.isa.decode(Uint8Array.of(0xcd, 0x80), 0, 0);
  assert.ok(reads.equals(i386.registers.general));
  assert.equal([[...writes], [...overwrites]], [[i386.reg.eax], [i386.reg.eax]]);
});

test("32-bit code uses no register that it lacks", () => {
  for (const bytes of randomEncodings(5, 10_000, 32)) {
    const { reads, writes } = i386.isa.decode(bytes, 0, 0);
    if (!i386.registers.all.includes(reads.union(writes))) assert.unreachable(show(bytes));
  }
});

test("common instructions do not load iced", () => {
  const program = `
    import { createRequire } from "node:module";
    import { isaFor } from "@bpatch/instruction";
    const loaded = () => Object.keys(createRequire(import.meta.url).cache).some((path) => path.includes("iced"));
    const instruction = isaFor(62).decode(Uint8Array.of(0x48, 0x8b, 0x47, 0x08), 0, 0);
    console.log(instruction.reads.size, instruction.operands.length, loaded());
    console.log(String(instruction), loaded());`;
  const printed = output(process.execPath, ["--import", "tsx", "--input-type=module", "--eval", program]);
  assert.is(printed, "1 2 false\nmov rax, [rdi+8] true\n");
});

test.run();
