import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { compile, output, run } from "test-support";
import { bpatch, commandPath, fixture, folder } from "./support.js";

const shapes = () => compile(fixture("shapes.cc"), ["-g"]);
const json = (command, ...args) => JSON.parse(bpatch([command, "--json", shapes(), ...args]).stdout);

test("symbols agree with nm", () => {
  const [, address, size] = /^(\w+) (\w+) T _Z8classifyi$/m.exec(output("nm", ["-S", shapes()]));
  const expected = {
    name: "classify(int)",
    symbol: "_Z8classifyi",
    version: null,
    type: "function",
    binding: "global",
  };
  assert.equal(json("symbols", "class*").symbols, [
    { ...expected, address: `0x${BigInt(`0x${address}`).toString(16)}`, size: parseInt(size, 16) },
  ]);
  assert.match(bpatch(["symbols", shapes()]).stdout, /object +global +verbose\n/);
});

test("disasm agrees with objdump, and names callees", () => {
  const listed = output("objdump", ["--disassemble=_Z8classifyi", "--insn-width=16", shapes()]);
  const expected = [...listed.matchAll(/^ +(\w+):\t([\w ]+?) *\t/gm)].map(
    ([, address, bytes]) => `0x${address} ${bytes.replaceAll(" ", "")}`,
  );
  assert.equal(
    json("disasm", "classify").functions[0].instructions.map(({ address, bytes }) => `${address} ${bytes}`),
    expected,
  );
  assert.match(bpatch(["disasm", shapes(), "classify"]).stdout, /call .*; puts\n/);
});

test("lines lead to addresses and back, as addr2line has them", () => {
  const [{ start, file }] = json("lines", "shapes.cc:15").lines;
  assert.is(output("eu-addr2line", ["-e", shapes(), start]).replace(/:\d+\n$/, ""), `${file}:15`);
  assert.match(bpatch(["lines", shapes(), start]).stdout, /shapes\.cc:15:\d+ +classify\n$/);
});

test("cfg marks the loop in each format, and a name stays text", () => {
  const [{ loops, blocks }] = json("cfg", "classify").functions;
  assert.is(loops.length, 1);
  assert.equal(
    blocks.filter(({ loopDepth }) => loopDepth === 1).map(({ start }) => start),
    loops[0].blocks,
  );
  assert.match(
    bpatch(["cfg", shapes(), "classify"]).stdout,
    new RegExp(`\\| ${loops[0].head}-.*\\[loop head\\]`),
  );

  const renamed = join(folder, "renamed");
  output("objcopy", ["--redefine-sym", '_Z8classifyi=odd"<script>&\\N', shapes(), renamed]);
  assert.match(
    bpatch(["cfg", "--format", "dot", renamed, "odd*"]).stdout,
    'label="odd\\"<script>&amp;\\\\N";',
  );
  const picture = bpatch(["cfg", "--format", "svg", renamed, "odd*"]).stdout;
  assert.match(picture, />odd&quot;&lt;script&gt;&amp;\\N</);
  assert.is(picture.match(/class="node"/g).length, blocks.length);
  assert.match(picture, />loop</);
});

test("help, version, suggestions, and a closed pipe", () => {
  const names = [...bpatch(["--help"]).stdout.matchAll(/^ {2}(\w+) /gm)].map(([, name]) => name);
  assert.ok(names.length >= 10);
  for (const name of names)
    assert.match(bpatch([name, "--help"]).stdout, new RegExp(`^usage: bpatch ${name} [^]*\\nexamples?:\\n`));
  assert.match(bpatch(["--version"]).stdout, /^\d+\.\d+\.\d+\n$/);
  assert.is(bpatch(["cuont"]).stderr, "bpatch: there is no command cuont; did you mean count?\n");
  assert.match(bpatch(["cfg", shapes(), "mian"]).stderr, /did you mean main\?\n$/);
  assert.match(bpatch(["symbols", "/etc/passwd"]).stderr, /^bpatch: \/etc\/passwd: .*\n$/);
  const piped = run("sh", [
    "-c",
    '"$0" "$1" disasm /bin/bash | head -1',
    process.execPath,
    commandPath("bpatch"),
  ]);
  assert.equal([piped.stdout.split("\n").length, piped.stderr], [2, ""]);
});

test("colour is for terminals, unless NO_COLOR is set", () => {
  const atTerminal = (env) =>
    output(
      "script",
      ["-qec", `"${process.execPath}" "${commandPath("bpatch")}" disasm "${shapes()}" main`, "/dev/null"],
      { env: { PATH: process.env.PATH, ...env } },
    );
  assert.ok(atTerminal({}).includes("\x1b[1mmain"));
  assert.not.ok(atTerminal({ NO_COLOR: "1" }).includes("\x1b"));
});

test.run();
