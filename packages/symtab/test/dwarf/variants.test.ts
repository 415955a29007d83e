// One program gives the same answers however it was compiled and wherever its debug information is kept.
import { copyFileSync, mkdirSync, readdirSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { debugInfoOf, plainType, Symtab, typeName } from "@bpatch/symtab";
import { compile, output, scratchFolder } from "test-support";
import { fixture, lineWith, open } from "./support.js";

const sources = [fixture("shapes.c"), fixture("second.c")];
const line = (text) => lineWith("shapes.c", text);

function checkTypes(info, program) {
  const node = plainType(info.findType("node_t"));
  const layout = [...node.fields.map((field) => `${field.name} ${field.bitOffset}`), `size ${node.size}`];
  assert.equal(layout, output(program).trim().split("\n"));
  assert.equal(
    node.fields.map(({ type, bitSize }) => typeName(type) + (bitSize ? `:${bitSize}` : "")),
    // prettier-ignore
    ["char", "unsigned int:3", "unsigned int:20", "int:5", "double", "short [2][3]", "union {...}", "enum colour",
      "const node_t *", "int (*)(node_t *, ...)"],
  );
  const { enumerators } = info.findType("enum colour");
  assert.equal(enumerators.map(({ name, value }) => `${name}=${value}`).join(), "RED=-1,GREEN=7,BLUE=300");
  assert.is(info.findType("no_such_type"), undefined);
}

function check(path, program = path, options?) {
  const { symtab, info } = open(path, options);
  const symbol = (name) => symtab.findSymbols(name, { debugFile: true })[0];
  checkTypes(info, program);
  assert.is(info.findVariables("root")[0].address, symbol("root").address);
  assert.is(typeName(info.variableAt(symbol("hidden").address).type), "volatile int");
  assert.is(info.findVariables("per_thread")[0].threadLocalOffset, symbol("per_thread").address);

  const work = info.functionAt(symbol("work").address);
  assert.is(work.entry, symbol("work").address);
  assert.is(typeName(work.type), "int (int, const char *)");
  assert.equal(work.parameters.map(({ name }) => name).join(), "count,label");
  assert.equal(
    work.variables
      .map(({ name }) => name)
      .sort()
      .join(),
    "inner,step,total",
  );
  assert.is(work.lookUp("inner", work.entry), null);
  assert.is(work.declaration.line, line("line of work"));
  assert.ok(
    info
      .linesAt(work.entry)
      .some((row) => row.line === line("line of work") && row.file === fileURLToPath(sources[0])),
  );
  assert.ok(info.findLines("shapes.c", line("line of work")).some(({ start }) => start === work.entry));

  const sites = info.findInlined("twice").map(({ callSite }) => `${callSite.file}:${callSite.line}`);
  const expected = ["first", "second"].map(
    (which) => `${fileURLToPath(sources[0])}:${line(`${which} inlined call`)}`,
  );
  assert.equal([...new Set(sites)].sort(), expected);
  symtab.dispose();
}

const builds = {
  gcc: [
    "-gdwarf-2",
    "-gdwarf-3",
    "-gdwarf-4",
    "-gdwarf-5 -O2",
    "-gdwarf-4 -O2",
    "-g -gdwarf64 -O2",
    "-g -O2 -flto",
    "-gdwarf-4 -fdebug-types-section",
    "-g -fdebug-types-section",
    "-g -gz=zlib",
    "-g -gz=zlib-gnu",
    "-g -O2 -ffunction-sections -Wl,--gc-sections",
  ],
  clang: [
    "-gdwarf-2",
    "-gdwarf-3",
    "-gdwarf-4 -O2",
    "-gdwarf-5",
    "-g -O2",
    "-g -gdwarf64 -O2 -ffunction-sections",
  ],
};

for (const [compiler, variants] of Object.entries(builds)) {
  for (const flags of variants) {
    test(`${compiler} ${flags}`, () => check(compile(sources, flags.split(" "), { compiler })));
  }
}

function buildIn(folder, compiler, flags) {
  output(compiler, [...flags, "-c", ...sources.map((url) => fileURLToPath(url))], { cwd: folder });
  output(compiler, ["shapes.o", "second.o", "-Wl,--build-id", "-o", "program"], { cwd: folder });
  return join(folder, "program");
}

for (const compiler of ["gcc", "clang"]) {
  for (const version of [4, 5]) {
    test(`${compiler}'s split DWARF ${version}`, () => {
      check(buildIn(scratchFolder(), compiler, [`-gdwarf-${version}`, "-gsplit-dwarf", "-O2"]));
    });
  }
}

test("a package of split units", () => {
  const folder = scratchFolder();
  const program = buildIn(folder, "gcc", ["-gdwarf-4", "-gsplit-dwarf", "-O2"]);
  output("dwp", ["-e", "program"], { cwd: folder });
  for (const name of readdirSync(folder)) if (name.endsWith(".dwo")) rmSync(join(folder, name));
  check(program);
});

test("sections compressed with zstd, and no .debug_aranges", () => {
  const program = buildIn(scratchFolder(), "gcc", ["-g"]);
  output("objcopy", ["--remove-section=.debug_aranges", "--compress-debug-sections=zstd", program]);
  check(program);
});

test("a supplementary file", () => {
  const folder = scratchFolder();
  const program = buildIn(folder, "gcc", ["-g", "-O2"]);
  copyFileSync(program, join(folder, "twin"));
  output("dwz", ["-m", join(folder, "common.debug"), "program", "twin"], { cwd: folder });
  assert.ok(Symtab.openFile(program).findSection(".gnu_debugaltlink"));
  check(program);
});

test("a separate file, by debuglink and by build ID, unless it does not match", () => {
  const folder = scratchFolder();
  const program = buildIn(folder, "gcc", ["-g"]);
  const separate = join(folder, "program.debug");
  output("objcopy", ["--only-keep-debug", program, separate]);
  output("objcopy", ["--strip-all", `--add-gnu-debuglink=${separate}`, program]);
  check(program);

  const { buildId } = Symtab.openFile(program);
  const installed = join(folder, "debug/.build-id", buildId.slice(0, 2), `${buildId.slice(2)}.debug`);
  const options = { debugDirectories: [join(folder, "debug")] };
  mkdirSync(dirname(installed), { recursive: true });
  copyFileSync(separate, installed);
  rmSync(separate);
  check(program, program, options);

  for (const path of [separate, installed]) copyFileSync(compile(sources, ["-g", "-O1"]), path);
  assert.is(debugInfoOf(Symtab.openFile(program, options)), null);
});

test("a struct that a unit only declares has the members that another defines", () => {
  const { info } = open(compile(sources, ["-gdwarf-4"]));
  const { target } = info.findVariables("elsewhere")[0].type;
  assert.is(target.size, plainType(info.findType("node_t")).size);
  assert.is(target.fields.length, 10);
});

test.run();
