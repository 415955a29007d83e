import { closeSync, openSync, readSync } from "node:fs";
import { type LaunchOptions, type Process, ProcessError, type Tracer } from "@bpatch/proccontrol";
import { otherFormatOf } from "@bpatch/symtab";

function formatOf(path: string): string | null {
  let descriptor;
  try {
    const start = new Uint8Array(8);
    readSync((descriptor = openSync(path, "r")), start);
    return otherFormatOf(start);
  } catch {
    return null;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/** Starts a program. If the kernel does not know its format, the error says which it is. */
export function launch(tracer: Tracer, path: string, options: LaunchOptions): Process {
  try {
    return tracer.launch(path, options);
  } catch (error) {
    const format = error instanceof ProcessError && error.code === "ENOEXEC" ? formatOf(path) : null;
    if (format !== null) (error as ProcessError).message += `: it is ${format}`;
    throw error;
  }
}
