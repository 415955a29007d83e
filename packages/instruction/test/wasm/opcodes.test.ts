import { readFileSync } from "node:fs";
import { hex, loadWabt } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { wasm } from "../../src/index.js";
import { extensionOf } from "../../src/wasm/opcode-list.js";

const wabt = await loadWabt();
const leb = (value) => (value < 0x80 ? [value] : [0x80 | (value & 0x7f), ...leb(value >> 7)]);
const section = (id, bytes) => [id, ...leb(bytes.length), ...bytes];
const encodingOf = ({ prefix, code }) => (prefix ? [prefix, ...leb(code)] : [code]);

/** A module with one function, and one of all else that an instruction can name. */
function moduleWith(code) {
  const body = [1, 1, 0x7f, ...code, 0x0b];
  return Uint8Array.from([
    ...hex("00 61 73 6d 01 00 00 00"),
    ...section(1, hex("01 60 00 00")),
    ...section(3, hex("01 00")),
    ...section(4, hex("01 70 00 01")),
    ...section(5, hex("01 00 01")),
    ...section(13, hex("01 00 00")),
    ...section(12, [1]),
    ...section(10, [1, ...leb(body.length), ...body]),
    ...section(11, hex("01 01 00")),
  ]);
}

const lanes = Array.from({ length: 16 }, (_, lane) => lane);
const samples = {
  none: [],
  label: [0],
  labels: [2, 0, 0, 0],
  function: [0],
  local: [0],
  global: [0],
  index: [0],
  memory: [0],
  "two-memories": [0, 0],
  "segment-and-memory": [0, 0],
  access: [0, 0xac, 0x02],
  "access-and-lane": [0, 9, 1],
  lane: [0],
  "value-types": [1, 0x7e],
  "heap-type": [0x6f],
  i32: [0xd4, 0x7d],
  i64: [...new Array(9).fill(0x80), 0x7f],
};

test("instructions read as wabt reads them", () => {
  const plain = wasm.opcodes().filter(({ immediates, isLabel }) => immediates in samples && !isLabel);
  assert.ok(plain.length > 480);
  const encodings = plain.map((opcode) => [...encodingOf(opcode), ...samples[opcode.immediates]]);
  const lines = wabt.disassemble(moduleWith(encodings.flat())).split("\n");
  const first = lines.findIndex((line) => line.includes("(local i32)")) + 1;
  const theirs = lines
    .slice(first, first + plain.length)
    .map((line) => line.replace(/ \(;.*?;\)/g, "").trim());
  const ours = encodings.map((bytes) => wasm.isa.decode(Uint8Array.from([...bytes, 0x01]), 0, 0));
  theirs.push(theirs.pop().replace(/\)$/, ""));
  assert.equal(ours.map(String), theirs);
  assert.equal(
    ours.map(({ length }) => length),
    encodings.map(({ length }) => length),
  );
});

test("the other kinds of immediate read back as they were written", () => {
  const lines = [
    "block (result f64)",
    "try_table (result i32) (catch 0 1) (catch_all_ref 0)",
    "f32.const 1.5",
    "f64.const -inf",
    `v128.const i8x16 ${lanes.join(" ")}`,
    `i8x16.shuffle ${lanes.join(" ")}`,
    "call_indirect 1 (type 0)",
    "return_call_indirect (type 0)",
    "table.init 1 0",
    "table.copy 1 0",
    ...[
      "try",
      "catch 0",
      "catch_all",
      "end",
      "try",
      "delegate 0",
      "if",
      "else",
      "nop",
      "end",
      "loop",
      "end",
      "end",
      "end",
    ],
  ];
  const prelude = "(type (func)) (tag) (table 1 funcref) (table 1 funcref) (elem func)";
  const bytes = readFileSync(wabt.assemble(`(module ${prelude} (func ${lines.join("\n")}))`));
  const texts = [];
  for (let at = bytes.indexOf(hex("02 7c 1f")); texts.length < lines.length;) {
    const instruction = wasm.isa.decode(bytes, at, at);
    texts.push(String(instruction));
    at = instruction.end;
  }
  assert.equal(texts, lines);
});

/** For a byte that it does not know, wabt either fails or prints no instruction. */
function mnemonicOf(bytes) {
  try {
    return /\(local i32\)\n +([a-z]\S+)/.exec(wabt.disassemble(moduleWith([...bytes, 0, 0, 0])))?.[1];
  } catch {
    return undefined;
  }
}

test("no opcode that wabt knows in these extensions is missing", () => {
  assert.is(mnemonicOf([0x6a]), "i32.add");
  const known = new Set(wasm.opcodes().map((opcode) => String(encodingOf(opcode))));
  for (const [prefix, count] of [
    [0, 0xfc],
    [0xfc, 19],
    [0xfd, 256],
    [0xfe, 80],
  ]) {
    for (let code = 0; code < count; code++) {
      const bytes = encodingOf({ prefix, code });
      const isRefusedByName = extensionOf(prefix, code) !== null;
      if (!known.has(String(bytes)) && !isRefusedByName)
        assert.is(mnemonicOf(bytes), undefined, String(bytes));
    }
  }
});

test("an access has the size that its natural alignment says", () => {
  for (const { name, immediates, memory } of wasm.opcodes().filter((each) => each.memory?.size)) {
    const lane = immediates === "access" ? "" : "0";
    const bytes = readFileSync(wabt.assemble(`(module (memory 1) (func ${name} offset=119 ${lane}))`));
    assert.is(2 ** bytes[bytes.indexOf(119) - 1], memory.size, name);
  }
});

test("other extensions are refused by name, and cut instructions are invalid", () => {
  const refused = {
    "fb 00 00": /garbage collection/,
    "14 00": /typed references/,
    "fd 80 02": /relaxed SIMD/,
    "28 42 01 00": /multiple memories/,
    "3f 01": /multiple memories/,
    "27": /opcode 0x27 is unknown/,
    "0e 05 00": /ends inside an instruction/,
  };
  for (const [bytes, reason] of Object.entries(refused)) {
    assert.throws(() => new wasm.OperationReader(hex(bytes), 0).next(), reason);
    assert.is(wasm.isa.decode(hex(bytes), 0, 0).flow, "invalid");
  }
});

test.run();
