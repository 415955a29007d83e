// Installs the packages outside the checkout, as users do, and checks that they work there.
// Arguments pick among the checks.
import { spawnSync } from "node:child_process";
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { pathToFileURL } from "node:url";
import "./setup.mjs";
import { root } from "./workspace.mjs";

const scratch = mkdtempSync(join(tmpdir(), "bpatch-install-"));
process.once("exit", () => rmSync(scratch, { recursive: true, force: true }));

// What `npm run` has set would point a nested npm back at the workspace.
const cleanEnv = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_local_prefix)/.test(name)),
);
cleanEnv.PATH = cleanEnv.PATH.split(delimiter)
  .filter((folder) => !folder.startsWith(root))
  .join(delimiter);
const NO_COMPILER = { CC: "false", CXX: "false", MAKE: "false" };

function run(cwd, [command, ...args], env = {}) {
  const { status, stdout, stderr, error } = spawnSync(command, args, {
    cwd,
    env: { ...cleanEnv, ...env },
    encoding: "utf8",
    timeout: 1_200_000,
  });
  if (status !== 0)
    throw new Error(`${[command, ...args].join(" ")} failed in ${cwd}:\n${error ?? stdout + stderr}`);
  return stdout + stderr;
}

function expect(text, pattern) {
  if (!pattern.test(text)) throw new Error(`expected ${pattern}, but got:\n${text}`);
}

function project(name, specs, env) {
  const folder = join(scratch, name);
  mkdirSync(folder);
  writeFileSync(join(folder, "package.json"), "{}");
  run(folder, ["npm", "install", "--no-audit", "--no-fund", ...specs], env);
  return folder;
}

function tarballs(...parts) {
  const list = () => readdirSync(scratch).filter((name) => name.endsWith(".tgz"));
  if (list().length === 0) run(root, ["npm", "pack", "--workspaces", "--pack-destination", scratch]);
  return list()
    .filter((name) => parts.length === 0 || parts.some((part) => name.includes(part)))
    .map((name) => join(scratch, name));
}

/** The README's program as ESM and as CommonJS, and the commands. */
function checkUse(folder, node = process.execPath) {
  const example = /```js\n([^]*?)```/.exec(readFileSync(join(root, "README.md"), "utf8"))[1];
  const [, names, body] = /^import (\{.*\}) from "bpatch";([^]*)/.exec(example);
  writeFileSync(join(folder, "example.mjs"), example);
  writeFileSync(
    join(folder, "example.cjs"),
    `const ${names} = require("bpatch");\n(async () => {${body}})();`,
  );
  for (const file of ["example.mjs", "example.cjs"])
    expect(run(folder, [node, file]), /^[1-9]\d* calls of malloc$/m);
  const command = (name, ...args) => run(folder, [node, `node_modules/.bin/${name}`, ...args]);
  expect(command("bpatch", "count", "-f", "malloc", "--", "ls", "/"), /[1-9]\d* +malloc/);
  expect(
    command("bpatch", "cfg", "--format", "svg", "/lib/x86_64-linux-gnu/libstdc++.so.6", "std::terminate"),
    /<svg/,
  );
  expect(command("retee", "--help"), /^usage/);
}

function checkTypes(folder) {
  const source = `import { BPatch } from "bpatch";
const address: bigint = new BPatch().processCreate("ls").getImage().findFunction("main")[0].getBaseAddr();
// @ts-expect-error A pid is a number.
new BPatch().processAttach(null, String(address));
`;
  for (const file of ["typed.mts", "typed.cts"]) writeFileSync(join(folder, file), source);
  const options = [
    "--noEmit",
    "--strict",
    "--module",
    "nodenext",
    "--typeRoots",
    join(root, "node_modules/@types"),
    "--types",
    "node",
  ];
  run(folder, [join(root, "node_modules/.bin/tsc"), ...options, "typed.mts", "typed.cts"]);
}

let installed;
const fromTarballs = () => (installed ??= project("tarballs", tarballs(), NO_COMPILER));

const checks = {
  tarballs() {
    checkUse(fromTarballs());
    checkTypes(fromTarballs());
    expect(
      run(fromTarballs(), ["npx", "runTests", "-run", "test1_1?", "-mutatee", "test1.mutatee_gcc"]),
      /^20 passed, 0 failed/m,
    );
  },

  "other-nodes"() {
    for (const version of [22, 24]) {
      const folder = project(`node-${version}`, [`node-linux-${process.arch}@${version}`]);
      checkUse(fromTarballs(), join(folder, `node_modules/node-linux-${process.arch}/bin/node`));
    }
  },

  "compile-fallback"() {
    const home = join(fromTarballs(), "node_modules/@bpatch/proccontrol");
    writeFileSync(join(home, "prebuilt", process.arch, "proccontrol.node"), "made for another machine");
    run(fromTarballs(), ["npm", "rebuild", "@bpatch/proccontrol"]);
    checkUse(fromTarballs());
  },

  "no-native-code"() {
    const folder = project("analysis", tarballs("symtab", "instruction", "parse"), NO_COMPILER);
    if (existsSync(join(folder, "node_modules/@bpatch/proccontrol")))
      throw new Error("proccontrol was installed");
    expect(
      run(folder, [
        "node",
        "-p",
        'require("@bpatch/parse").CodeObject.openFile("/bin/ls").functions().length',
      ]),
      /^\d{3}$/m,
    );
  },

  git() {
    const folder = project("git", [
      `bpatch@git+${pathToFileURL(root)}#${run(root, ["git", "rev-parse", "HEAD"]).trim()}`,
    ]);
    checkUse(folder);
    checkTypes(folder);
  },
};

for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(checks)) {
  if (!Object.hasOwn(checks, name))
    throw new Error(`there is no check ${name}; the checks are ${Object.keys(checks).join(", ")}`);
  checks[name]();
  console.log(`ok   install: ${name}`);
}
