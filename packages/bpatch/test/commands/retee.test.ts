import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { compile } from "test-support";
import {
  commandPath,
  fixture,
  folder,
  isInstrumentedAndWaiting,
  start,
  statusField,
  until,
} from "./support.js";

async function attach(name) {
  const echo = start(compile(fixture("echo.c"), ["-O2", "-w"]));
  const { pid } = echo.child;
  await until(() => echo.text.stdout === "ready\n" && statusField(pid, "State") === "S");
  const descriptors = readdirSync(`/proc/${pid}/fd`);
  const path = join(folder, name);
  const retee = start(process.execPath, [commandPath("retee"), `${pid}`, path]);
  // retee holds the program stopped from its first change to its last.
  await until(
    () => readdirSync(`/proc/${pid}/fd`).length > descriptors.length && isInstrumentedAndWaiting(pid),
  );
  return { echo, retee, descriptors, copied: () => readFileSync(path, "utf8") };
}

test("it copies standard output only, from a program blocked in read, to the last flush", async () => {
  const { echo, retee, copied } = await attach("whole");
  echo.child.stdin.end("one\n");
  assert.equal(await echo.ended, { status: 0, stdout: "ready\n> one\ngoodbye\n", stderr: "noise\n" });
  assert.equal(await retee.ended, { status: 0, stdout: "", stderr: "" });
  assert.is(copied(), "> one\ngoodbye\n");
});

test("Ctrl-C closes the file and leaves the program running", async () => {
  const { echo, retee, copied, descriptors } = await attach("part");
  echo.child.stdin.write("one\n");
  await until(() => echo.text.stdout.endsWith("one\n"));
  retee.child.kill("SIGINT");
  assert.is((await retee.ended).status, 0);
  assert.equal(readdirSync(`/proc/${echo.child.pid}/fd`), descriptors);
  echo.child.stdin.end("two\n");
  assert.is((await echo.ended).stdout, "ready\n> one\n> two\ngoodbye\n");
  assert.is(copied(), "> one\n");
});

test.run();
