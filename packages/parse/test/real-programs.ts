// Checks the analysis on large programs, which takes minutes. Arguments pick programs by name.
import { realpathSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { CodeObject } from "@bpatch/parse";
import { Symtab } from "@bpatch/symtab";
import { compile, output, type Target, targets } from "test-support";
import { debianFiles } from "../../../tools/emulation/downloads.js";
import { observe, surprises } from "./oracles/callgrind.js";
import { observeEmulated } from "./oracles/emulator.js";
import { compareEntries, strippedCopy } from "./oracles/entries.js";
import { fixture } from "./support.js";

const ask = (command: string, ...args: string[]) => output(command, args).trim();
const PYTHON =
  "import json, re, decimal; print(json.dumps([re.sub('1+', 'x', f'{decimal.Decimal(n) / 7:.9}') for n in range(99)]))";
const SQL =
  "with recursive n(i) as (select 1 union select i + 1 from n where i < 999) select i % 7, sum(i), printf('%5.2f', avg(i)) from n group by 1";
const SHELL =
  'declare -A seen; for i in {1..50}; do case $i in *3) seen[${i//3/x}]=$((i << 2));; esac; done; printf "%q\\n" "${seen[@]}"';

/** Each gives a file, and the command that runs its code if callgrind can follow that. */
const programs: Record<string, () => [file: string, ...command: string[]]> = {
  bash: () => ["/bin/bash", "/bin/bash", "-c", SHELL],
  sqlite3: () => [ask("gcc", "-print-file-name=libsqlite3.so.0"), "/usr/bin/sqlite3", ":memory:", SQL],
  "python3.11": () => ["/usr/bin/python3.11", "/usr/bin/python3.11", "-c", PYTHON],
  libc: () => [ask("gcc", "-print-file-name=libc.so.6"), "/usr/bin/python3.11", "-c", PYTHON],
  cc1plus: () => {
    const compiler = ask("g++", "-print-prog-name=cc1plus");
    const flags = ["-quiet", "-O2", "-imultiarch", ask("gcc", "-print-multiarch"), "-o", "/dev/null"];
    return [compiler, compiler, ...flags, fileURLToPath(fixture("switches.c"))];
  },
  node: () => [
    process.execPath,
    process.execPath,
    "-p",
    "JSON.stringify([...'abc'.repeat(99).matchAll(/b./g)]).length",
  ],
  rust: () => [compile(fixture("panics.rs"), ["-O"]), compile(fixture("panics.rs"), ["-O"])],
  gofmt: () => [`${ask("go", "env", "GOROOT")}/bin/gofmt`],
};

const DEBIAN_NAMES = { i386: "i386", aarch64: "arm64", ppc64: "ppc64el" };
const APPLETS = [
  [
    "sh",
    "-c",
    'for i in 1 22 333; do case $i in *3) printf "%5d %x %s\\n" $i $((i << 2)) ${i#3};; esac; done',
  ],
  ["awk", 'BEGIN { for (i = 1; i < 9; i++) printf "%.3f %s\\n", i / "1.5", substr("abcdefgh", i) }'],
  ["sed", "-nE", "1,3s/([a-z]+):(.)/\\2-\\1/p", "/etc/passwd"],
  ["date", "-u", "-d", "@86400", "+%c %j %U"],
  ["ls", "-l", "/bin/sh"],
];
/** The other machines' programs, which qemu-user runs. */
const targetOf = new Map<string, Target>();
for (const target of Object.values(targets)) {
  const foreign = {
    libc: () => [target.library("libc.so.6")],
    "libstdc++": () => [target.library("libstdc++.so.6")],
    "static-c++": () => [compile(fixture("library-user.cc"), ["-O2", "-static"], { target })],
    busybox: () => [`${debianFiles(DEBIAN_NAMES[target.name], ["busybox-static"])}/bin/busybox`],
  } satisfies typeof programs;
  for (const [name, program] of Object.entries(foreign)) {
    programs[`${target.name}-${name}`] = program;
    targetOf.set(`${target.name}-${name}`, target);
  }
}

function observeForeign(name: string, target: Target, file: string, code: CodeObject) {
  if (code.symtab.kind !== "static") return undefined;
  const commands = name.endsWith("busybox") ? APPLETS.map((applet) => [file, ...applet]) : [[file]];
  return observeEmulated(target, code, commands);
}

const hex = (addresses: number[]) =>
  addresses
    .slice(0, 20)
    .map((address) => address.toString(16))
    .join(" ");
const percent = (share = NaN) => (Number.isNaN(share) ? "-" : `${(100 * share).toFixed(2)}%`);

function check(name: string, [file, ...command]: string[]): boolean {
  using original = Symtab.openFile(file);
  const symbols = original.findSection(".symtab") ? file : original.debugFile?.name;
  const target = targetOf.get(name);
  const copy = strippedCopy(file, target);
  const entries = symbols ? compareEntries(symbols, copy) : undefined;
  using code = entries?.code ?? CodeObject.openFile(copy);
  const graphs = code.functions().map(({ graph }) => graph);
  const execution =
    command.length > 0
      ? observe(command).get(realpathSync(file))
      : target && observeForeign(name, target, file, code);
  const { outside = [], strayJumps = [] } = execution ? surprises(code, execution) : {};

  const figures = {
    functions: graphs.length,
    blocks: graphs.reduce((sum, { blockCount }) => sum + blockCount, 0),
    "table jumps": graphs.flatMap(({ jumpTables }) => jumpTables).length,
    "unresolved jumps": graphs.flatMap(({ unresolvedJumps }) => unresolvedJumps).length,
    undecodable: graphs.filter(({ problem }) => problem).length,
    recall: percent(entries?.recall),
    precision: percent(entries?.precision),
    "instructions run": execution?.instructions.size ?? "-",
    "outside blocks": `${outside.length} ${hex(outside)}`.trim(),
    "stray jumps": `${strayJumps.length} ${hex(strayJumps)}`.trim(),
  };
  console.log(
    `${name}: ${Object.entries(figures)
      .map((pair) => pair.join(" "))
      .join(", ")}`,
  );
  const wasObserved = command.length === 0 || execution !== undefined;
  return (
    wasObserved &&
    outside.length + strayJumps.length === 0 &&
    (!entries || (entries.recall >= 0.99 && entries.precision >= 0.97))
  );
}

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(programs);
const failed = chosen.filter((name) => !check(name, programs[name]()));
if (failed.length > 0) console.log(`failed: ${failed.join(" ")}`);
process.exitCode = failed.length > 0 ? 1 : 0;
