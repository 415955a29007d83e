import { isDeepStrictEqual, inspect } from "node:util";
import { output } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { isaFor, RegisterSet, x86_64 } from "@bpatch/instruction";
import { formRows } from "../src/x86/semantics/form-list.js";
import { formSemantics } from "../src/x86/semantics/form-semantics.js";
import { formOf } from "../src/x86/semantics/forms.js";
import { icedSemantics } from "../src/x86/semantics/iced-semantics.js";
import { libc, randomEncodings, show, textOf } from "./samples.js";

const isa = isaFor("x86_64");
const ADDRESS = 0x5555_0000_1000;

const readable = (value: unknown) =>
  value instanceof RegisterSet
    ? [...value].map((register) => isa.registers.describe(register).name).join(" ")
    : inspect(value, { breakLength: Infinity, compact: true });

/** Compares our table with iced. Gives the forms that were met, and the share of instructions that had one. */
function compareWithIced(encodings: Iterable<Uint8Array>) {
  const problems = new Map();
  const met = new Set();
  let [valid, covered] = [0, 0];
  for (const encoding of encodings) {
    const instruction = isa.decode(encoding, 0, ADDRESS);
    if (instruction.flow === "invalid") continue;
    valid++;
    const layout = x86_64.layoutOf(instruction);
    const form = formOf(layout);
    if (!form) continue;
    covered++;
    met.add(form);
    const ours = formSemantics(form, instruction.bytes, ADDRESS, layout);
    const theirs = icedSemantics(instruction.bytes, ADDRESS, layout);
    for (const key of Object.keys(ours) as (keyof typeof ours)[]) {
      if (isDeepStrictEqual(ours[key], theirs[key])) continue;
      const text = `${show(instruction.bytes)} ${instruction}: ${key} ${readable(ours[key])} | ${readable(theirs[key])}`;
      problems.set(`${ours.mnemonic} ${key}`, text);
    }
  }
  assert.equal([...problems.values()], []);
  return { met, share: covered / valid };
}

test("every row of the table agrees with iced", () => {
  function* encodings() {
    yield* randomEncodings(3, 100_000);
    // Rows behind a mandatory prefix are too rare to leave to chance.
    let n = 0;
    for (const tail of randomEncodings(4, 1024 * 24)) {
      const prefix = [[], [0x66], [0xf3], [0xf2]][(n >> 8) & 3];
      const rex = n & 1024 ? [0x40 | (tail[15] & 15)] : [];
      yield Uint8Array.of(...prefix, ...rex, 0x0f, n++ & 255, ...tail.subarray(5));
    }
    yield Uint8Array.of(0xf3, 0x0f, 0x1e, 0xfa);
  }
  assert.is(compareWithIced(encodings()).met.size, formRows().length);
});

test("the table agrees with iced on libc, and covers most of it", () => {
  const text = textOf(libc);
  const distinct = new Map();
  for (let offset = 0; offset < text.length;) {
    const { bytes } = isa.decode(text, offset, 0);
    distinct.set(show(bytes.subarray(0, 4)), bytes);
    offset += bytes.length;
  }
  assert.ok(compareWithIced(distinct.values()).share > 0.9);
});

test("the register use of a run is that of its instructions in order", () => {
  const text = textOf(libc);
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
