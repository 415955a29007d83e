import { closeSync, openSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { compileScenarios, guestTarget, Output, scratchFolder } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { addressOf, call, next, start, tracee, withTracer } from "./support.js";

test(
  "a program for a machine that cannot be traced here is refused by that machine's name",
  withTracer((tracer) => {
    const path = join(scratchFolder(), "foreign");
    for (const [wordClass, order, machine, name] of [
      [2, 1, [243, 0], /for RISC-V \(64-bit\), which cannot be traced on/],
      [2, 2, [0, 21], /for POWER \(64-bit, big-endian\)/],
      [1, 1, [62, 0], /for x32 \(32-bit\)/],
      [1, 1, [40, 0], /for ARM \(32-bit\)/],
      [2, 1, [0x34, 0x12], /for ELF machine 4660/],
    ] as const) {
      const bytes = readFileSync(tracee);
      bytes.set([wordClass, order], 4);
      bytes.set(machine, 18);
      writeFileSync(path, bytes, { mode: 0o755 });
      assert.throws(() => tracer.launch(path), name);
    }
  }),
);

test(
  "the registers are those that the program sees, and can be changed",
  withTracer(async (tracer) => {
    const running = start("idle").asleep();
    const process = tracer.attach(running.pid);
    const { name, threadPointer, wordSize } = process.architecture;
    assert.is(name, guestTarget?.name ?? "x86_64");
    const [thread] = process.threads();
    const registers = thread.getRegisters();
    const stack = process.mappings().find(({ path }) => path === "[stack]")!;
    assert.ok(stack.start <= registers.stackPointer && registers.stackPointer < stack.end);
    assert.equal(call(thread, "thread_pointer"), { kind: "returned", value: registers.get(threadPointer) });
    assert.is(thread.threadPointer, registers.get(threadPointer));

    const changed = thread.getRegisters();
    changed.set(process.architecture.framePointer, -2);
    thread.setRegisters(changed);
    assert.is(
      thread.getRegisters().get(process.architecture.framePointer),
      BigInt.asUintN(8 * wordSize, -2n),
    );
    thread.setRegisters(registers);
    process.detach();
    running.send();
    assert.is(await running.ended, 0);
  }),
);

test(
  "a system call takes six arguments, and gives a high address as it is",
  withTracer((tracer) => {
    const path = join(scratchFolder(), "pages");
    const { pageSize } = tracer.launch(tracee);
    writeFileSync(path, Buffer.concat([Buffer.alloc(pageSize, 1), Buffer.alloc(pageSize, 2)]));
    const descriptor = openSync(path, "r");
    const child = tracer.launch(tracee, { stdio: [descriptor, 1, 2] });
    closeSync(descriptor);
    const address = Number(child.systemCall("mmap", 0, pageSize, 1, 2, 0, pageSize));
    assert.ok(address >= 2 ** 31);
    assert.is(child.memory.read(address, 1)[0], 2);
    assert.throws(() => child.systemCall("mmap", 0, pageSize, 1, 2, 0, 1), /EINVAL/);
    assert.throws(() => child.systemCall("getpid", 1, 2, 3, 4, 5, 6, 7), /at most six/);
  }),
);

test(
  "an object's holes are the pages that the kernel has left free between its segments",
  withTracer((tracer) => {
    const source = new URL("fixtures/tracee.c", import.meta.url);
    const child = tracer.launch(compileScenarios(source, ["-no-pie", "-Wl,-z,max-page-size=0x100000"]));
    const [{ start, end, holes }] = child.loader.objects();
    const own = child.mappings().filter((mapping) => start <= mapping.start && mapping.start < end);
    const gaps = own.slice(1).map((mapping, index) => ({ start: own[index].end, end: mapping.start }));
    assert.ok(holes.length > 0);
    assert.equal(
      holes,
      gaps.filter((gap) => gap.start < gap.end),
    );
  }),
);

test(
  "each exec brings its own architecture",
  withTracer((tracer) => {
    // In the IA-32 guest, the shell is a 64-bit program.
    const own = guestTarget?.name ?? "x86_64";
    const shell = own === "i386" ? "x86_64" : own;
    const output = new Output();
    const process = tracer.launch(tracee, {
      argv: [tracee, "execute", "/bin/sh", "-c", 'exec "$0" symbols', tracee],
      stdio: [0, output.descriptor, 2],
    });
    process.watch({ execs: true });
    assert.is(process.architecture.name, own);
    process.resume();
    for (const expected of [shell, own]) {
      const { release } = next(tracer, "exec");
      assert.is(process.architecture.name, expected);
      assert.is(process.systemCall("getpid"), BigInt(process.pid));
      const [{ start, end }] = process.loader.objects();
      const { entry } = process.loader.auxiliaryVector;
      assert.ok(start <= entry && entry < end);
      release();
    }
    assert.equal(next(tracer, "exit").status, { code: 0, signal: null });
    assert.ok(output.lines.includes(`add ${addressOf("add")}`));
  }),
);

test.run();
