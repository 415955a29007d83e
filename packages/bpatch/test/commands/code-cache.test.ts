import { chmodSync, mkdirSync, readdirSync, statSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { bpatch } from "./support.js";

function disassemble(base, more = {}) {
  const env = { ...process.env, XDG_CACHE_HOME: base, NODE_V8_COVERAGE: "", ...more };
  const { status, stdout, stderr } = bpatch(["disasm", process.execPath, "uv_backend_fd"], { env });
  assert.equal([status, stderr], [0, ""]);
  return stdout;
}

const filesIn = (base) => readdirSync(join(base, "bpatch")).map((name) => join(base, "bpatch", name));
const inodesIn = (base) => filesIn(base).map((path) => statSync(path).ino);

test("a command gives the same output with no cache, a new one, a warm one and a damaged one", () => {
  const base = scratchFolder();
  const expected = disassemble(base, { NODE_DISABLE_COMPILE_CACHE: "1" });
  assert.match(expected, "uv_backend_fd at 0x");
  assert.equal(readdirSync(base), []);

  assert.is(disassemble(base), expected);
  const written = inodesIn(base);
  assert.ok(written.length > 1, "the packages are cached as well as the command");
  assert.is(disassemble(base), expected);
  assert.equal(inodesIn(base), written, "a warm cache is accepted, and so not written again");

  for (const path of filesIn(base)) truncateSync(path, 1000);
  assert.is(disassemble(base), expected);
  assert.ok(filesIn(base).every((path) => statSync(path).size > 1000));
});

test("a cache folder that others can write to is not used", () => {
  const base = scratchFolder();
  mkdirSync(join(base, "bpatch"));
  chmodSync(join(base, "bpatch"), 0o777);
  disassemble(base);
  assert.equal(filesIn(base), []);
});

test.run();
