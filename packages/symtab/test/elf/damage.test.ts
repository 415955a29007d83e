import { readFileSync } from "node:fs";
import { FormatError, Symtab } from "@bpatch/symtab";
import fc from "fast-check";
import { compile } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { fixture } from "./readelf.js";

const questions: ((file: Symtab) => unknown)[] = [
  (file) => [
    file.kind,
    file.interpreter,
    file.extent,
    file.buildId,
    file.debugLink,
    file.soname,
    file.neededLibraries,
  ],
  (file) => file.sections.map((section) => file.sectionData(section)),
  (file) => [file.symbolTable("dynsym"), file.findExportedSymbols("main")],
  (file) => [
    file.symbols(),
    file.findSymbols("main"),
    file.symbolContaining(file.entry),
    file.objectRanges(),
  ],
  (file) => [file.relocations(), file.relocatedPointers(), file.initializers(), file.finalizers()],
  (file) => file.architecture === "x86_64" && file.pltEntries(),
  (file) =>
    Array.from(file.frameRanges().starts, (start) => [
      file.frameAt(start)?.rows(),
      file.frameAt(start)?.callSites(),
    ]),
];

/** Any error but a `FormatError` escapes. */
function interrogate(bytes: Uint8Array): void {
  for (const question of questions) {
    try {
      question(Symtab.openBytes(bytes, "damaged"));
    } catch (error) {
      if (!(error instanceof FormatError)) throw error;
    }
  }
}

const original = () => readFileSync(compile(fixture("names.cc"), ["-Wl,-z,noseparate-code"]));

test("a file that is no ELF file is named in the error", () => {
  assert.throws(() => Symtab.openBytes(Buffer.from("#!/bin/sh\n"), "script"), /script: not an ELF file/);
  assert.throws(() => Symtab.openBytes(Buffer.from("MZ\x90"), "a.exe"), /a Windows program \(PE\)/);
  assert.throws(() => Symtab.openBytes(Buffer.of(0x01, 0xf7), "a.out"), /an AIX program \(XCOFF\)/);
  assert.throws(() => Symtab.openBytes(new Uint8Array(0), "empty"), /empty: not an ELF file/);
});

test("a file cut short anywhere gives answers or a FormatError", () => {
  const bytes = original();
  for (let length = 0; length < bytes.length; length += 61) interrogate(bytes.subarray(0, length));
});

test("so does a file with bytes changed", () => {
  const bytes = original();
  const change = fc.tuple(fc.nat(bytes.length - 1), fc.constantFrom(0, 1, 0x7f, 0x80, 0xff));
  const property = fc.property(fc.array(change, { minLength: 20, maxLength: 60 }), (changes) => {
    const copy = Uint8Array.from(bytes);
    for (const [offset, value] of changes) copy[offset] = value;
    interrogate(copy);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test("a disposed file says so", () => {
  const file = Symtab.openFile(compile(fixture("names.cc")));
  file.dispose();
  assert.throws(() => file.sections, /has been closed/);
});

test.run();
