import iced from "iced-x86";
import { hex, targets } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { i386, isaFor, Scan, UnsupportedMachineError, x86_64 } from "@bpatch/instruction";
import { libc, listingOf, python, randomEncodings, show, textOf } from "./samples.js";

const isa = isaFor("x86_64");
const scan = new Scan();
const theirs = new iced.Instruction();
const modes = [
  { bits: 64, ...x86_64, base: 0x7f00_0000_0000, programs: [libc, python], tools: "" },
  {
    bits: 32,
    ...i386,
    base: 0xf700_0000,
    programs: [targets.i386.library("libc.so.6")],
    tools: targets.i386.tool(""),
  },
];

const flows = ["next", "jump", "indirect-jump", "conditional-jump", "return", "call", "indirect-call"];

function expectedFlow() {
  const { Mnemonic, FlowControl } = iced;
  if (theirs.mnemonic === Mnemonic.Hlt || theirs.flowControl === FlowControl.Exception) return "halt";
  if (theirs.mnemonic === Mnemonic.Xbegin) return "conditional-jump";
  if (theirs.mnemonic === Mnemonic.Into) return "next";
  if (theirs.isCallFar) return "indirect-call";
  if (theirs.isJmpFar) return "indirect-jump";
  if (theirs.flowControl === FlowControl.Interrupt) return theirs.immediate8 === 0x80 ? "next" : "breakpoint";
  // iced files system calls and entries to a hypervisor under calls.
  if (theirs.flowControl === FlowControl.Call && !theirs.isCallNear) return "next";
  if (theirs.flowControl === FlowControl.Return && theirs.isPrivileged && scan.flow === "next") return "next";
  return flows[theirs.flowControl] ?? "next";
}

/** How the last scan differs from iced's last instruction, which is valid. */
function difference(bytes: Uint8Array, offset: number) {
  if (scan.length !== theirs.length) return `length ${scan.length}`;
  if (scan.flow !== expectedFlow()) return `flow ${scan.flow}`;
  const isDirect = theirs.op0Kind >= iced.OpKind.NearBranch16 && theirs.op0Kind <= iced.OpKind.NearBranch64;
  if (isDirect && scan.target !== Number(theirs.nearBranchTarget)) return `target ${scan.target}`;
  if (scan.dataOffset > 0 !== theirs.isIpRelMemoryOperand) return `datum at ${scan.dataOffset}`;
  if (scan.dataOffset === 0) return null;
  if (scan.dataAddress !== Number(theirs.ipRelMemoryAddress)) return `datum ${scan.dataAddress}`;
  const stored = new DataView(bytes.buffer, bytes.byteOffset).getInt32(offset + scan.dataOffset, true);
  return (Number(theirs.nextIP) + stored - scan.dataAddress) % 2 ** 32 === 0
    ? null
    : "misplaced displacement";
}

for (const { bits, isa, layoutOf, base, programs, tools } of modes) {
  for (const path of programs) {
    test(`agrees with iced on all of ${path}`, () => {
      const text = textOf(path, `${tools}objcopy`);
      const decoder = new iced.Decoder(bits, text, iced.DecoderOptions.None);
      decoder.ip = BigInt(base);
      let count = 0;
      for (let offset = 0; offset < text.length; offset += scan.length, count++) {
        decoder.decodeOut(theirs);
        const problem = isa.scan(text, offset, base + offset, scan) ? difference(text, offset) : "invalid";
        if (problem)
          assert.unreachable(`${show(text.subarray(offset, offset + 15))} (${theirs}): ${problem}`);
      }
      decoder.free();
      assert.ok(count > 100_000);
    });

    test(`finds the instructions that objdump finds in ${path}`, () => {
      const text = textOf(path, `${tools}objcopy`);
      const addresses = listingOf(path, `${tools}objdump`).map((line) => line.address);
      let offset = 0;
      for (const address of addresses) {
        // objdump shows fwait and the x87 instruction after it as one.
        if (offset !== address - addresses[0] && text[offset - 1] === 0x9b) {
          offset += isa.decode(text, offset, 0).length;
        }
        if (offset !== address - addresses[0]) assert.unreachable(`out of step at ${address.toString(16)}`);
        isa.scan(text, offset, address, scan);
        offset += scan.length;
      }
      assert.is(offset, text.length);
    });
  }

  test(`agrees with iced on random bytes as ${bits}-bit code`, () => {
    const problems = [];
    const valid = new Map();
    let rejected = 0;
    for (const bytes of randomEncodings(1, bits === 64 ? 300_000 : 150_000, bits)) {
      const decoder = new iced.Decoder(bits, bytes, iced.DecoderOptions.None);
      decoder.ip = BigInt(base);
      decoder.decodeOut(theirs);
      decoder.free();
      let problem = null;
      if (!isa.scan(bytes, 0, base, scan)) {
        rejected++;
        if (!theirs.isInvalid) problem = "rejected";
      } else if (!theirs.isInvalid) {
        valid.set(theirs.encoding, (valid.get(theirs.encoding) ?? 0) + 1);
        problem = difference(bytes, 0);
      } else {
        // The scan does not look for reserved vector lengths, control registers or 3DNow! suffixes.
        const { encoding, map, opcode } = layoutOf(isa.decode(bytes, 0, 0));
        // Nor does it know which system instructions need 64-bit mode.
        const isUnchecked = opcode === 0x0f || opcode >> 2 === 8;
        const mayNeed64 =
          bits === 32 && (map === 1 ? [0, 1, 0xae, 0xc7].includes(opcode) : map === 2 && opcode === 0xf8);
        if (encoding === "legacy" && !(map === 1 && isUnchecked) && !mayNeed64) problem = "accepted";
      }
      if (problem) problems.push(`${show(bytes)} (${theirs}): ${problem}`);
    }
    assert.equal(problems.slice(0, 20), []);
    assert.ok(rejected > 50_000 * (bits / 64));
    const { Legacy, VEX, EVEX, XOP } = iced.EncodingKind;
    for (const kind of [Legacy, VEX, EVEX, XOP]) assert.ok(valid.get(kind) > 100, iced.EncodingKind[kind]);
  });

  test(`a ${bits}-bit instruction that is cut short is invalid`, () => {
    for (const bytes of randomEncodings(2, 20_000, bits)) {
      if (!isa.scan(bytes, 0, 0, scan)) continue;
      const { length } = scan;
      if (!isa.scan(bytes.subarray(0, length), 0, 0, scan)) assert.unreachable(`${show(bytes)} needs more`);
      for (let kept = 0; kept < length; kept++) {
        if (isa.scan(bytes.subarray(0, kept), 0, 0, scan))
          assert.unreachable(`${show(bytes)} cut to ${kept}`);
      }
    }
  });
}

test("an instruction has at most 15 bytes", () => {
  assert.is(isa.decode(hex("66".repeat(14) + "90"), 0, 0).length, 15);
  assert.is(isa.decode(hex("66".repeat(15) + "90"), 0, 0).flow, "invalid");
});

test("tells padding, branch markers and system calls from their look-alikes", () => {
  const kindOf = (text: string) => {
    const { isNop, isBranchMarker, isSystemCall } = isa.decode(hex(text), 0, 0);
    return isNop ? "nop" : isBranchMarker ? "marker" : isSystemCall ? "system call" : "other";
  };
  const cases = {
    "90": "nop",
    "66 90": "nop",
    "66 66 2e 0f 1f 84 00 00 00 00 00": "nop",
    "41 90": "other", // xchg r8d, eax
    "f3 90": "other", // pause
    "f3 0f 1e fa": "marker",
    "f3 48 0f 1e c8": "other", // rdsspq rax
    "0f 05": "system call",
    "cd 80": "system call",
    "cd 03": "other",
  };
  for (const [text, kind] of Object.entries(cases)) assert.is(kindOf(text), kind, text);
});

test("tells the padding of 32-bit code from its look-alikes", () => {
  const isNop = (text: string) => i386.isa.decode(hex(text + "90".repeat(15)), 0, 0).isNop;
  const padding = [
    "89 f6",
    "8d 76 00",
    "2e 8d 74 26 00",
    "8d 74 26 00",
    "8d b6 00 00 00 00",
    "8d bc 27 00 00 00 00",
  ];
  for (const text of padding) assert.ok(isNop(text), text);
  for (const text of ["8d 76 01", "8d 74 24 00", "8d 74 06 00", "8d 77 00", "89 f7"])
    assert.not(isNop(text), text);
  assert.not(isa.decode(hex("89 f6"), 0, 0).isNop, "it clears the top of rsi");
});

test("addresses in 32-bit code are unsigned, and wrap", () => {
  const decode = (text: string) => i386.isa.decode(hex(text + "90".repeat(15)), 0, 0x1000);
  const displacement = (text: string) => decode(text).memoryAccesses[0].displacement;
  // Twice, since the second scan of a kind takes a quicker path.
  for (let round = 0; round < 2; round++) {
    assert.is(decode("e8 fb df ff ff").target, 0xfffff000);
    i386.isa.scan(hex("68 00 00 00 f7" + "90".repeat(15)), 0, 0, scan); // push 0xf7000000
    assert.is(scan.constant, 0xf7000000);
  }
  assert.is(decode("8b 05 00 00 00 f7").pcRelative, null);
  assert.is(displacement("8b 05 00 00 00 f7"), 0xf7000000); // mov eax, [0xf7000000]
  assert.is(displacement("65 a1 fc ff ff ff"), -4); // mov eax, gs:[-4]
});

test("reports immediates that could be addresses", () => {
  const cases = {
    "bf 26 11 40 80": 0x80401126, // mov edi, 0x80401126
    "48 c7 c0 fe ff ff ff": -2, // mov rax, -2
    "48 b8 00 10 00 00 00 7f 00 00": 0x7f0000001000, // mov rax, 0x7f0000001000
    "e8 00 10 00 00": 0,
    "6a 05": 0,
  };
  for (const [text, constant] of Object.entries(cases)) {
    isa.scan(hex(text), 0, 0, scan);
    assert.is(scan.constant, constant, text);
  }
});

test("an unknown machine is named in the error", () => {
  assert.is(isaFor(62), isa);
  assert.throws(() => isaFor(22), /IBM Z \(ELF machine 22\)/);
  assert.throws(() => isaFor("vax"), /vax; supported: x86_64/);
  assert.throws(
    () => isaFor(9999),
    (error: Error) => error instanceof UnsupportedMachineError && error.message.includes("9999"),
  );
});

test.run();
