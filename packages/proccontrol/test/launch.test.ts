import {
  closeSync,
  copyFileSync,
  existsSync,
  openSync,
  readFileSync,
  renameSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { descriptorCount, output, Output, Running, scratchFolder, statusField, until } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { locateFile, type ProcessError, Tracer } from "../src/index.js";
import { yamaObjection } from "../src/tracer/attach.js";
import { addressOf, next, start, tracee, withTracer } from "./support.js";

const folder = scratchFolder();

test(
  "a program gets its arguments, environment and descriptors, and none of the tracer's",
  withTracer((tracer) => {
    const [out, err] = [new Output(), new Output()];
    writeFileSync(join(folder, "input"), "typed\n");
    const input = openSync(join(folder, "input"), "r");
    const script = 'read line; echo "$0 $1 $WORD $line"; echo oops >&2; ls /proc/$$/fd; exit 3';
    const process = tracer.launch("sh", {
      argv: ["sh", "-c", script, "né", "a b"],
      env: { WORD: "word", UNSET: undefined },
      stdio: [input, out.descriptor, err.descriptor],
    });
    closeSync(input);
    assert.is(out.text, "");
    process.resume();
    assert.equal(next(tracer, "exit").status, { code: 3, signal: null });
    const inherited = output("sh", ["-c", "ls /proc/$$/fd; exit 0"]);
    assert.equal([out.text, err.text], [`né a b word typed\n${inherited}`, "oops\n"]);
    assert.not(existsSync(`/proc/${process.pid}`));
  }),
);

test(
  "a program starts with no signal blocked or ignored, in our process group",
  withTracer((tracer) => {
    const { pid } = tracer.launch(tracee);
    assert.equal(
      ["SigBlk", "SigIgn"].map((name) => BigInt(`0x${statusField(pid, name)}`)),
      [0n, 0n],
    );
    assert.is(statusField(pid, "NSpgid"), statusField(process.pid, "NSpgid"));
  }),
);

test(
  "a launch that fails says why, and leaves nothing behind",
  withTracer((tracer) => {
    const file = (name: string, text: string, mode: number) => (
      writeFileSync(join(folder, name), text, { mode }),
      join(folder, name)
    );
    const cases = [
      [join(folder, "missing"), /no such file/],
      ["no-such-program-anywhere", /on PATH/],
      [folder, /is a directory/],
      [file("plain", "text", 0o644), /not executable/],
      [file("prose", "text", 0o755), /not a program/],
      [file("script", "#!/no/such/shell\n", 0o755), /interpreter/],
      ["/bin/true\0", /NUL/],
    ] as const;
    const children = () => readFileSync(`/proc/self/task/${process.pid}/children`, "utf8");
    const before = [descriptorCount(process.pid), children()];
    for (const [path, reason] of cases) assert.throws(() => tracer.launch(path), reason);
    assert.throws(() => tracer.launch("true", { stdio: [0, 999, 2] }), /not open/);
    assert.equal([descriptorCount(process.pid), children()], before);
    assert.equal(tracer.takeEvents(), []);
  }),
);

test(
  "an attach that fails says why, and the process runs on",
  withTracer(async (tracer) => {
    const running = start("spinners");
    const first = tracer.attach(running.pid);
    const other = new Tracer();
    assert.throws(() => other.attach(running.pid), new RegExp(`already traced by process ${tracer.pid}`));
    other.close();
    assert.throws(() => tracer.attach(running.pid), /attached already/);
    assert.throws(() => tracer.attach(first.threads()[1].tid), /id of a thread/);
    assert.throws(() => tracer.attach(process.pid), /itself/);
    assert.throws(() => tracer.attach(2 ** 22 + 1), /no such process/);
    first.resume();
    running.send();
    assert.is(await running.ended, 0);

    const zombie = new Running("true");
    until(() => statusField(zombie.pid, "State") === "Z");
    assert.throws(() => tracer.attach(zombie.pid), /has ended/);
    assert.is(await zombie.ended, 0);
  }),
);

test("each of Yama's settings is explained", () => {
  assert.equal([yamaObjection(0, false), yamaObjection(1, true), yamaObjection(2, true)], [null, null, null]);
  assert.match(yamaObjection(1, false)!, /ptrace_scope is 1.*starts/);
  assert.match(yamaObjection(2, false)!, /CAP_SYS_PTRACE/);
  assert.match(yamaObjection(3, true)!, /forbids all/);
});

test("closing the tracer kills what it launched, and leaves what it attached to running", async () => {
  const running = start("idle");
  const tracer = new Tracer();
  const launched = tracer.launch("sleep", { argv: ["sleep", "60"] });
  tracer.attach(running.pid);
  tracer.close();
  assert.not(running.isTraced);
  until(() => !existsSync(`/proc/${launched.pid}`) && !existsSync(`/proc/${tracer.pid}`));
  running.send();
  assert.is(await running.ended, 0);
});

test(
  "the death of the tracer is reported, and a stopped process runs on",
  withTracer(async (tracer) => {
    const running = start("idle");
    const attached = tracer.attach(running.pid);
    process.kill(tracer.pid, "SIGKILL");
    assert.is(next(tracer, "lost").process, attached);
    assert.throws(() => attached.resume(), /no longer traced/);
    running.send();
    assert.is(await running.ended, 0);
  }),
);

test(
  "kept memory can be read after the end, and other memory cannot",
  withTracer((tracer) => {
    const process = tracer.launch(tracee);
    const size = 3 * process.pageSize;
    const address = Number(process.systemCall("mmap", 0, size, 3, 0x22, -1, 0));
    process.keep(address, address + size);
    process.memory.write(address + process.pageSize - 1, Uint8Array.of(1, 2));
    assert.throws(() => process.memory.read(8, 1), /nothing is mapped/);
    assert.throws(
      () => process.systemCall("munmap", 1, 1),
      (error: ProcessError) => error.code === "EINVAL",
    );
    process.kill();
    assert.equal(next(tracer, "exit").status, { code: null, signal: 9 });
    assert.equal([...process.memory.read(address + process.pageSize - 2, 4)], [0, 1, 2, 0]);
    assert.equal([...process.memory.read(address + size - 1, 1)], [0]);
    assert.throws(() => process.memory.read(addressOf("counter"), 8), /has ended/);
  }),
);

test(
  "the loaded objects are those of the kernel's map, and a deleted one is still found",
  withTracer(async (tracer) => {
    const copy = join(folder, "copy of tracée");
    copyFileSync(tracee, copy);
    const running = new Running(copy, ["idle"]).ready();
    writeFileSync(`${copy}.new`, "something else");
    renameSync(`${copy}.new`, copy);

    const process = tracer.attach(running.pid);
    const objects = process.loader.objects();
    assert.equal(
      objects.map(({ role }) => role),
      ["executable", "library", "interpreter"],
    );
    assert.equal([objects[0].path, objects[0].bias], [copy, 0]);
    const libc = process.mappings().filter(({ path }) => path.includes("/libc.so"));
    assert.ok(objects[1].start === libc[0].start && objects[1].end > libc.at(-1)!.end - process.pageSize);
    assert.ok(readFileSync(locateFile(objects[0], [running.pid]).path).equals(readFileSync(tracee)));
    running.kill();
  }),
);

test.run();
