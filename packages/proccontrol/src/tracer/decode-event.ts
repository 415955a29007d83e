import type { CallOutcome, ExitStatus, ProcessEvent } from "../events.js";
import { parseProgramKind, type ProgramKind } from "../objects/program-kind.js";
import type { Process } from "../process.js";
import { eventKinds, type Reply } from "./wire.js";

const SIGNAL_BITS = 0x7f;

function readStatus(reply: Reply): ExitStatus {
  const status = reply.number();
  const signal = status & SIGNAL_BITS;
  return signal ? { code: null, signal } : { code: (status >> 8) & 0xff, signal: null };
}

function readOutcome(reply: Reply): CallOutcome {
  const kind = (["returned", "crashed", "aborted", "lost"] as const)[reply.number()];
  const value = reply.bigint();
  if (kind === "returned") return { kind, value };
  return kind === "crashed" ? { kind, signal: Number(value) } : { kind };
}

/** Where events find the processes that they name. */
export interface ProcessTable {
  get(id: number): Process;
  addChild(id: number, pid: number, kind: ProgramKind | null): Process;
}

/** Reads one event, and brings its process up to date. */
export function decodeEvent(reply: Reply, table: ProcessTable): ProcessEvent {
  const kind = eventKinds[reply.number()];
  const process = table.get(reply.number());
  if (kind === "job-control") return { kind, process, signal: (process.jobSignal = reply.number()) };
  if (kind === "exit") {
    const status = readStatus(reply);
    process.noteExit(status, reply.bytes());
    return { kind, process, status };
  }

  const { thread, release } = process.readThread(reply);
  const held = { process, thread, release };
  const perhapsHeld = () =>
    reply.flag() ? { ...held, isHeld: true } : { ...held, isHeld: false, release() {} };
  switch (kind) {
    case "thread-start":
      return { kind, ...perhapsHeld() };
    case "thread-end":
      process.noteThreadEnd(thread);
      return { kind, process, thread };
    case "signal":
      return { kind, ...held, signal: reply.number(), pc: reply.number() };
    case "doorbell":
      return { kind, ...held, id: reply.number(), value: reply.bigint(), second: reply.bigint() };
    case "message":
      return { kind, process, thread, bytes: reply.bytes() };
    case "call-end":
      return { kind, process, thread, call: reply.number(), outcome: readOutcome(reply) };
    case "breakpoint":
      return { kind, ...held };
    case "exec":
      process.noteExec(thread, parseProgramKind(reply.bytes()));
      return { kind, ...perhapsHeld() };
    case "exiting":
      return { kind, ...held, status: readStatus(reply) };
    case "fork": {
      const [id, pid, hasNewImage] = [reply.number(), reply.number(), reply.flag()];
      const childProcess = table.addChild(id, pid, parseProgramKind(reply.bytes()) ?? process.kind);
      childProcess.isStopped = false;
      const child = childProcess.readThread(reply);
      const releaseBoth = () => {
        child.release();
        release();
      };
      return { kind, process, thread, child: child.thread, hasNewImage, release: releaseBoth };
    }
  }
}
