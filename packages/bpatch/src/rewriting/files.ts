import { closeSync, openSync, readSync, renameSync, rmSync, statSync, writeSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { BPatchError } from "../library/errors.js";

/** Puts bytes at an offset in the file. What is never written reads as zeros, and takes no room. */
export type Put = (offset: number, bytes: Uint8Array) => void;

export interface Output {
  readonly path: string;
  readonly mode: number;
  fill(put: Put): void;
}

/** Runs `work`, and turns a failure of the file system into one of ours. */
export function withFile<T>(doing: string, path: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof Error && "syscall" in error)) throw error;
    const reason = /^\w+: ([^,]+)/.exec(error.message)?.[1] ?? error.message;
    throw new BPatchError("badFile", `cannot ${doing} ${path}: ${reason}`, { cause: error });
  }
}

export function formatOf(path: string): "wasm" | "elf" {
  const magic = Buffer.alloc(4);
  withFile("read", path, () => {
    const file = openSync(path, "r");
    try {
      readSync(file, magic);
    } finally {
      closeSync(file);
    }
  });
  return magic.toString("latin1") === "\0asm" ? "wasm" : "elf";
}

function checkReplaceable(path: string, inputs: readonly string[]): void {
  const existing = withFile("write", path, () => statSync(path, { throwIfNoEntry: false }));
  if (!existing) return;
  if (!existing.isFile()) throw new BPatchError("badArgument", `cannot write ${path}: it is not a file`);
  for (const input of inputs) {
    const { dev, ino } = statSync(input, { throwIfNoEntry: false }) ?? {};
    if (dev === existing.dev && ino === existing.ino)
      throw new BPatchError(
        "badArgument",
        `cannot write ${path}: it is the original, which is never changed`,
      );
  }
}

function fillFile(path: string, output: Output): void {
  const file = openSync(path, "wx", output.mode);
  try {
    output.fill((offset, bytes) => {
      for (let done = 0; done < bytes.length;)
        done += writeSync(file, bytes, done, bytes.length - done, offset + done);
    });
  } finally {
    closeSync(file);
  }
}

/** Writes files under other names, and gives them their own once all are complete. None may be one of `inputs`. */
export function writeWhole(outputs: readonly Output[], inputs: readonly string[]): void {
  for (const { path } of outputs) checkReplaceable(path, inputs);
  const drafts = outputs.map(({ path }) => join(dirname(path), `.${basename(path)}.${process.pid}.part`));
  try {
    outputs.forEach((output, at) => withFile("write", output.path, () => fillFile(drafts[at], output)));
    outputs.forEach(({ path }, at) => withFile("write", path, () => renameSync(drafts[at], path)));
  } catch (error) {
    for (const draft of drafts) {
      try {
        rmSync(draft);
      } catch {
        // It was never made.
      }
    }
    throw error;
  }
}
