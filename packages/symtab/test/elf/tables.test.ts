import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Symtab } from "@bpatch/symtab";
import { compile, output, scratchFolder } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import {
  checkFrames,
  checkRelocations,
  checkSections,
  checkSymbols,
  fixture,
  systemLibrary,
} from "./readelf.js";

const build = (...flags: string[]) => Symtab.openFile(compile(fixture("program.c"), ["-O1", ...flags]));
const addressOf = (file: Symtab, name: string) => file.findSymbols(name)[0].address;

function checkAll(file: Symtab): void {
  for (const check of [checkSections, checkSymbols, checkRelocations, checkFrames]) check(file);
}

for (const [kind, ...flags] of [
  ["executable", "-no-pie"],
  ["static", "-static"],
  ["static-pie", "-static-pie"],
  ["shared", "-shared", "-fPIC", "-Wl,--hash-style=sysv"],
  ["pie", "-Wl,-z,pack-relative-relocs"],
  ["pie", "-fcf-protection", "-Wl,-z,ibtplt"],
  ...["gold", "lld", "mold"].map((linker) => ["pie", `-fuse-ld=${linker}`]),
]) {
  test(`agrees with readelf on a program built with ${flags.join(" ")}`, () => {
    const file = build(...flags);
    assert.is(file.kind, kind);
    checkAll(file);
    assert.is(file.pointerAt(addressOf(file, "pointer_to_counter")), addressOf(file, "counter"));
    assert.is(file.initializers().at(-1), addressOf(file, "set_up"));
    assert.ok(file.finalizers().includes(addressOf(file, "tear_down")));
    assert.ok(file.pltEntries().some(({ slot }) => slot.name === "strlen"));
  });
}

for (const name of ["libc.so.6", "libstdc++.so.6"]) {
  test(`agrees with readelf and objdump on ${name}`, () => {
    const file = Symtab.openFile(systemLibrary(name));
    assert.equal([file.kind, file.soname], ["shared", name]);
    checkAll(file);
    const listing = output("objdump", ["-d", "-j", ".plt", "-j", ".plt.got", "-j", ".plt.sec", file.name]);
    const stubs = [...listing.matchAll(/^(\w+) <(\S+)@plt>:/gm)].map(([, address, symbol]) => [
      BigInt(`0x${address}`),
      symbol,
    ]);
    assert.equal(
      file
        .pltEntries()
        .map(({ address, slot }) => [
          address,
          slot.resolver ? `*ABS*+0x${slot.resolver.toString(16)}` : slot.name,
        ]),
      stubs,
    );
    for (const { name, address } of file.symbolTable("dynsym").filter(({ defined }) => defined)) {
      assert.ok(
        file.findExportedSymbols(name).some((symbol) => symbol.address === address),
        name,
      );
    }
  });
}

for (const [prefix, assemble, link, ...identity] of [
  ["", ["--32"], ["-m", "elf_i386"], "i386", 4, true],
  ["powerpc-linux-gnu-", [], [], "ppc", 4, false],
  ["s390x-linux-gnu-", [], [], "s390", 8, false],
] as const) {
  test(`agrees with readelf on a library for ${identity[0]}`, () => {
    const path = join(scratchFolder(), "portable");
    output(`${prefix}as`, [...assemble, fileURLToPath(fixture("portable.s")), "-o", `${path}.o`]);
    output(`${prefix}ld`, [
      ...link,
      "-shared",
      "--eh-frame-hdr",
      "--hash-style=gnu",
      `${path}.o`,
      "-o",
      path,
    ]);
    const file = Symtab.openFile(path);
    assert.equal([file.architecture, file.addressSize, file.littleEndian], identity);
    checkAll(file);
    assert.is(file.symbolContaining(addressOf(file, "first") + 4n)?.name, "first");
    assert.is(
      file.relocationAt(addressOf(file, "table") + BigInt(file.addressSize))?.symbol?.name,
      "elsewhere",
    );
  });
}

test("with no section headers, the loader's tables give the same answers", () => {
  const whole = Symtab.openFile(systemLibrary("libm.so.6"));
  const file = Symtab.openBytes(readFileSync(whole.name).fill(0, 0x28, 0x30).fill(0, 0x3c, 0x40), "headless");
  assert.equal(file.sections, []);
  assert.is(file.buildId, whole.buildId);
  assert.equal(file.symbolTable("dynsym"), whole.symbolTable("dynsym"));
  assert.equal(file.frameRanges().ends, whole.frameRanges().ends);
  assert.equal(file.neededLibraries, whole.neededLibraries);
});

test("exception tables give each throwing call a landing pad in its function", () => {
  const file = Symtab.openFile(compile(fixture("names.cc")));
  const frame = file.frameAt(addressOf(file, "main"))!;
  const pads = frame.callSites().flatMap(({ landingPad }) => landingPad ?? []);
  assert.ok(pads.length > 0 && pads.every((pad) => pad > frame.start && pad < frame.end));
});

test("a stripped Go program's function table matches the symbols and unwind rows of the whole one", () => {
  const whole = Symtab.openFile(compile(fixture("hello.go")));
  const stripped = Symtab.openFile(compile(fixture("hello.go"), ["-ldflags=-s -w"]));
  const address = addressOf(whole, "main.greet");
  assert.equal(
    stripped.findSymbols("main.greet").map((symbol) => [symbol.address, symbol.source]),
    [[address, "go"]],
  );
  const greet = stripped.goFunctions!.functionAt(address + 1n)!;
  assert.ok(greet.deferReturn! > greet.start && greet.deferReturn! < greet.end);
  const rows = whole.frameAt(address)!.rows();
  assert.ok(rows.length > 2);
  for (const { start, cfa } of rows)
    assert.is(greet.stackDepthAt(start)! + 8, cfa.kind === "register" && cfa.offset);
  assert.is(build().goFunctions, null);
});

test.run();
