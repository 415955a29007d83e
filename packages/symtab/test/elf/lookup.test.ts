import { copyFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { demangle, Symtab } from "@bpatch/symtab";
import { compile, output, scratchFolder } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { fixture, systemLibrary } from "./readelf.js";

const program = (...flags: string[]) => compile(fixture("program.c"), ["-g", ...flags]);
const namesOf = (symbols: { name: string }[]) => symbols.map(({ name }) => name);

test("symbols are found by name and by address, the most public alias first", () => {
  const file = Symtab.openFile(program());
  const [helper] = file.findSymbols("helper");
  assert.equal([helper.binding, helper.sourceFile], ["local", "program.c"]);
  assert.is(file.symbolContaining(helper.address + 3n), helper);
  assert.equal(namesOf(file.symbolsAt(file.findSymbols("__private_alias")[0].address)), [
    "public_name",
    "__private_alias",
  ]);
  assert.is(file.symbolContaining(file.findSymbols("counter")[0].address + 3n)?.name, "counter");
  for (const name of ["puts", "elper", "help", "program.c", ""])
    assert.equal(file.findSymbols(name), [], name);
});

test("a name is found wherever it lies in a large table that has not been loaded", () => {
  const names = Array.from({ length: 150 }, (_, index) => `${"long".repeat(500)}${index}_`);
  const source = join(scratchFolder(), "names.c");
  writeFileSync(source, names.map((name) => `int ${name};`).join("\n") + "\nint main(void) {}\n");
  const path = compile(source, []);
  for (const name of names) {
    const file = Symtab.openFile(path);
    assert.equal(namesOf(file.findSymbols(name)), [name]);
    file.dispose();
  }
});

test("imported names are those that nm lists as undefined", () => {
  for (const path of [program(), systemLibrary("libstdc++.so.6")]) {
    const listed = output("nm", ["-D", "-u", "-j", path]).trim().split("\n");
    assert.equal(
      Symtab.openFile(path).importedNames().toSorted(),
      listed.map((name) => name.split("@")[0]).sort(),
    );
  }
});

test("every symbol is found by its name, before and after the names are indexed", () => {
  const file = Symtab.openFile(program("-static"));
  for (const { name, address } of file.symbols())
    assert.ok(
      file.findSymbols(name).some((each) => each.address === address),
      name,
    );
});

test("in a large file, the symbols near an address are those that the full index gives", () => {
  const whole = Symtab.openFile(process.execPath).functionRanges();
  const { length } = whole.starts;
  for (const row of [0, 1, 20, length >> 2, length >> 1, length - 2, length - 1]) {
    const address = whole.starts[row] + 1;
    const around = (ranges) => {
      const at = ranges.rowAtOrBefore(address);
      return [ranges.starts.slice(Math.max(at - 15, 0), at + 2), ranges.ends[at], ranges.symbolsOf(at)];
    };
    assert.equal(around(Symtab.openFile(process.execPath).functionRangesNear(address)), around(whole));
  }
});

test("the default version comes first, and another can be named", () => {
  const libc = Symtab.openFile(systemLibrary("libc.so.6"));
  assert.equal(
    libc.findSymbols("memcpy").map(({ version }) => version),
    ["GLIBC_2.14", "GLIBC_2.2.5"],
  );
  assert.equal(
    libc.findSymbols("memcpy@GLIBC_2.2.5").map(({ type }) => type),
    ["function"],
  );
  assert.is(libc.symbolsAt(libc.findSymbols("__libc_malloc")[0].address)[0].name, "malloc");
  assert.equal(libc.findSymbols("_int_malloc"), []);
  assert.is(libc.findSymbols("_int_malloc", { debugFile: true })[0].source, "debug");
});

test("C++ functions are found by plain, qualified and typed names", () => {
  const file = Symtab.openFile(compile(fixture("names.cc")));
  const find = (name: string) =>
    [...new Set(namesOf(file.findDemangledSymbols(name)).map((each) => demangle(each)!.typed))].sort();
  const [one, two] = ["ns::Stack<int>::push(int)", "ns::Stack<int>::push(int, int)"];
  assert.equal(find("push"), [one, two, "push(char const*)"]);
  assert.equal(find("ns::Stack::push"), [one, two]);
  assert.equal(find("Stack<int>::push"), [one, two]);
  assert.equal(find("ns::Stack::push(int)"), [one]);
  assert.equal(find("ns::Stack<int>::push(int,int)"), [two]);
  assert.equal(find("operator[]"), ["ns::Stack<int>::operator[](int)"]);
  assert.equal(find("~Stack"), ["ns::Stack<int>::~Stack()"]);
  assert.equal(find("ush"), []);
});

test("a demangled name is split at its own punctuation, not that of its arguments", () => {
  const parts = (name: string) => [demangle(name)!.scope, demangle(name)!.plain];
  assert.equal(parts("_ZNK2ns5StackISt4pairIiiEE4pushEPFviE"), ["ns::Stack<std::pair<int, int> >", "push"]);
  assert.equal(parts("_ZN1AclEv"), ["A", "operator()"]);
  assert.equal(parts("_ZN1AlsIiEEvT_"), ["A", "operator<<"]);
  assert.equal(parts("_ZN12_GLOBAL__N_11fEv"), ["(anonymous namespace)", "f"]);
  assert.equal(parts("_ZN1A1fEv.cold"), ["A", "f.cold"]);
  assert.equal(parts("_ZN4core3fmt5write17h0123456789abcdefE"), ["core::fmt", "write"]);
  assert.equal(parts("_RINvNtCs1234_4core3mem4swaplECs5678_4demo"), ["core::mem", "swap"]);
  for (const name of ["f", "_start", "_Z", "_Zebra", "_Return"]) assert.is(demangle(name), null, name);
});

for (const format of ["zlib", "zlib-gnu", "zstd"]) {
  test(`sections compressed with ${format} read the same`, () => {
    const copy = join(scratchFolder(), "compressed");
    output("objcopy", [`--compress-debug-sections=${format}`, program(), copy]);
    const [plain, file] = [Symtab.openFile(program()), Symtab.openFile(copy)];
    const section = file.findSection(".debug_info")!;
    assert.ok(section.size < file.sectionSize(section));
    assert.equal([...file.sectionData(section)!], [...plain.sectionData(".debug_info")!]);
    assert.equal(
      [...file.sectionSlice(section, 5, 9)],
      [...plain.sectionSlice(plain.findSection(".debug_info")!, 5, 9)],
    );
  });
}

for (const buildId of ["sha1", "none"]) {
  test(`a linked debug file is used only if it matches, with build ID ${buildId}`, () => {
    const [flag, path] = [`-Wl,--build-id=${buildId}`, join(scratchFolder(), "stripped")];
    output("objcopy", ["--only-keep-debug", program(flag), `${path}.debug`]);
    output("objcopy", ["--strip-all", `--add-gnu-debuglink=${path}.debug`, program(flag), path]);
    assert.equal(namesOf(Symtab.openFile(path).findSymbols("helper", { debugFile: true })), ["helper"]);
    copyFileSync(program(flag, "-O1"), `${path}.debug`);
    assert.is(Symtab.openFile(path).debugFile, null);
  });
}

test.run();
