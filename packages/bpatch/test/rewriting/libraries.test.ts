import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { compile, output, scratchFolder } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { BPatch_breakPointExpr, c } from "../../src/index.js";
import { behaviour, bpatch, complaints, entryOf, fixture, folder, functionOf, write } from "./support.js";

const libraryWith = (...flags) =>
  compile(fixture("library.c"), ["-O2", "-g", "-shared", "-fPIC", ...flags], { name: "libsample.so" });
const library = libraryWith();
const alone = compile(fixture("user.c"), ["-O2", "-g"]);
const linked = compile(fixture("user.c"), [
  "-O2",
  "-g",
  `-L${dirname(library)}`,
  "-Wl,--no-as-needed",
  "-lsample",
  `-Wl,-rpath,${dirname(library)}`,
]);

for (const compiler of ["gcc", "musl-gcc"]) {
  test(`snippets call and use what a program from ${compiler} did not import`, () => {
    const edit = bpatch.openBinary(compile(fixture("user.c"), ["-O2", "-g"], { compiler }));
    edit.insertSnippet(
      c`fputs(strchr("no yes\n", 'y'), stderr); setting = atoi("21")`,
      entryOf(edit, "main"),
    );
    assert.equal(behaviour(write(edit)), { status: 0, stdout: "twice 42\n", stderr: "yes\n" });
  });
}

test("a new import has the version that a linker would have given it", () => {
  const edit = bpatch.openBinary(alone);
  edit.insertSnippet(c`pthread_cond_signal(calloc(64, 1))`, entryOf(edit, "main"));
  const copy = write(edit);
  assert.match(output("readelf", ["-W", "--dyn-syms", copy]), "pthread_cond_signal@GLIBC_2.3.2");
  assert.is(behaviour(copy).status, 0);
});

test("loadLibrary adds a dependency, and init and fini snippets run in order", () => {
  const edit = bpatch.openBinary(alone);
  assert.ok(edit.loadLibrary(library));
  const [executable] = edit.getImage().getObjects();
  executable.insertInitCallback(c`library_say("init")`);
  executable.insertFiniCallback(c`library_say("fini")`);
  const copy = write(edit);
  assert.is(behaviour(copy).stdout, "said init\ntwice 2\nadd 16\nsaid fini\n");
  assert.not(existsSync(`${copy}.libs`));
});

for (const linker of ["bfd", "gold", "lld", "mold"]) {
  test(`a shared library from ${linker} is rewritten, and still found by its symbols`, () => {
    const edit = bpatch.openBinary(libraryWith(`-fuse-ld=${linker}`));
    const calls = edit.malloc("int");
    edit.insertSnippet(
      c`depth += 100; printf("call %d of %d\n", ++${calls}, abs(-9))`,
      entryOf(edit, "hidden"),
    );
    const place = scratchFolder();
    write(edit, join(place, "libsample.so"));
    assert.is(
      behaviour(linked, [], { env: { LD_LIBRARY_PATH: place } }).stdout,
      "twice 2\ncall 1 of 9\nadd 116\n",
    );
  });
}

test("changed dependencies are copied, and share variables and functions with the program", () => {
  const edit = bpatch.openBinary(linked, true);
  const seen = edit.malloc("int");
  edit.insertSnippet(c`${seen} += twice(arg0)`, entryOf(edit, "hidden"));
  edit.insertSnippet(c`${seen} += 1000`, entryOf(edit, "printf"));
  edit
    .getImage()
    .getObjects()[0]
    .insertFiniCallback(c`printf("seen %d %d\n", ${seen}, hidden_calls)`);
  const copy = write(edit);
  assert.equal(readdirSync(`${copy}.libs`), ["libc.so.6", "libsample.so"]);
  assert.is(behaviour(copy).stdout, "twice 2\nadd 16\nseen 2020 1\n");
});

test("a library beside the original is still found", () => {
  const place = scratchFolder();
  copyFileSync(library, join(place, "libsample.so"));
  const flags = [`-L${dirname(library)}`, "-Wl,--no-as-needed", "-lsample", "-Wl,-rpath,$ORIGIN"];
  copyFileSync(compile(fixture("user.c"), flags), join(place, "user"));
  assert.is(behaviour(write(bpatch.openBinary(join(place, "user")))).stdout, "twice 2\nadd 16\n");
});

for (const flags of [["-pie"], ["-no-pie", "-fPIC"]]) {
  test(`wrapFunction binds a weak import, with ${flags[0]}`, () => {
    const edit = bpatch.openBinary(compile(fixture("user.c"), ["-O2", ...flags]));
    assert.ok(edit.wrapFunction(functionOf(edit, "twice"), functionOf(edit, "wrapper"), "original_twice"));
    assert.is(behaviour(write(edit)).stdout, "twice 1002\n");
  });
}

test("a file can be changed and written again", () => {
  const edit = bpatch.openBinary(alone);
  const handle = edit.insertSnippet(c`arg0 = 5`, entryOf(edit, "twice"));
  assert.is(behaviour(write(edit)).stdout, "twice 10\n");
  assert.ok(edit.deleteSnippet(handle));
  assert.is(behaviour(write(edit)).stdout, "twice 2\n");
});

test("what a file cannot do is refused, with the reason", () => {
  const edit = bpatch.openBinary(linked);
  const insert = (snippet, name) => () => edit.insertSnippet(snippet, entryOf(edit, name));
  assert.throws(insert(c`setting++`, "library_add"), /pass true to openBinary/);
  assert.throws(insert(c`hidden(1)`, "main"), /hidden in libsample.so: it is not exported/);
  assert.throws(insert(new BPatch_breakPointExpr(), "main"), /no mutator/);
  assert.match(
    complaints(() => assert.not(edit.loadLibrary("libmissing.so"))),
    /no such shared library/,
  );
  const fixed = bpatch.openBinary(compile(fixture("user.c"), ["-static"]));
  assert.match(
    complaints(() => assert.not(fixed.loadLibrary(library))),
    /statically linked/,
  );
  assert.throws(
    () => fixed.insertSnippet(1, entryOf(fixed, "strlen")),
    /chosen only when the program starts/,
  );

  edit.insertSnippet(c`setting++`, entryOf(edit, "main"));
  assert.throws(() => bpatch.openBinary(write(edit)), /rewritten already/);
  assert.throws(() => bpatch.openBinary(join(folder, "missing")), /cannot read .*missing: no such file/);
  assert.throws(() => bpatch.openBinary(fixture("user.c").pathname), /not an ELF file/);
  assert.throws(() => bpatch.openBinary(compile(fixture("user.c"), ["-c"])), /neither a program nor/);
});

test("the input is never written, and a failed write leaves nothing", () => {
  const place = scratchFolder();
  const [input, link] = ["input", "link"].map((name) => join(place, name));
  copyFileSync(linked, input);
  symlinkSync(input, link);
  mkdirSync(join(place, "folder"));
  const edit = bpatch.openBinary(input, true);
  edit.insertSnippet(c`setting++`, entryOf(edit, "library_add"));
  const failure = (path) => complaints(() => assert.not(edit.writeFile(path)));
  assert.match(failure(input), /it is the original/);
  assert.match(failure(link), /it is the original/);
  assert.match(failure(join(place, "folder")), /not a file/);
  assert.match(failure(join(place, "missing/copy")), /no such file/);
  assert.match(failure(join(input, "copy")), /not a directory/);
  // The library's copy is complete by the time that the program's name turns out too long.
  assert.match(failure(join(place, "x".repeat(249))), /too long/);
  assert.equal(readdirSync(place), ["folder", "input", "link"]);
  assert.ok(readFileSync(input).equals(readFileSync(linked)));
});

test.run();
