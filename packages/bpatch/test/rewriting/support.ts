import { openSync } from "node:fs";
import { join } from "node:path";
import { run, scratchFolder } from "test-support";
import * as assert from "uvu/assert";
import { BPatch } from "../../src/index.js";

export const fixture = (name) => new URL(`fixtures/${name}`, import.meta.url);
export const bpatch = new BPatch();
export const folder = scratchFolder();

const nowhere = openSync("/dev/null", "w");
export const create = (path) => bpatch.processCreate(path, [path], undefined, 0, nowhere, nowhere);

export const functionOf = (space, name) => space.getImage().findFunction(name)[0];
export const entryOf = (space, name) => functionOf(space, name).findPoint("entry");

export function behaviour(program, args = [], options = {}) {
  const { status, stdout, stderr } = run(program, args, { cwd: folder, ...options });
  return { status, stdout, stderr };
}

export function emulated(target, program) {
  const { status, stdout, stderr } = target.run(program, [], { cwd: folder });
  return { status, stdout, stderr };
}

const warningsOf = (path) =>
  run("readelf", ["-aW", "--debug-dump=frames", "--lint", path], { maxBuffer: 1 << 28 }).stderr;

let written = 0;

/** Writes the file, and has readelf look it over. */
export function write(edit, path = join(folder, `copy${written++}`)) {
  assert.ok(edit.writeFile(path));
  assert.is(warningsOf(path), warningsOf(edit.getImage().getProgramFileName()));
  return path;
}

/** What the error callback hears while something is done. */
export function complaints(action) {
  const heard = [];
  const before = bpatch.registerErrorCallback((_severity, _number, [message]) => heard.push(message));
  try {
    action();
  } finally {
    bpatch.registerErrorCallback(before);
  }
  return heard.join("\n");
}

/** The functions in each backtrace that gdb prints. */
export function gdbStacks(...args) {
  const { stdout } = run("gdb", ["-nx", "-batch", "-iex", "set debug-file-directory /nonexistent", ...args], {
    cwd: folder,
  });
  const stacks = stdout
    .split(/^#0 /m)
    .slice(1)
    .map((text) => [...`#0 ${text}`.matchAll(/^#\d+ +(?:0x\w+ in )?(\w+)/gm)].map(([, name]) => name));
  return { stacks, stdout };
}
