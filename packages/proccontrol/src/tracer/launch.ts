import { accessSync, closeSync, constants, existsSync, statSync } from "node:fs";
import { join } from "node:path";
import { codeOf, errnoName, ProcessError } from "../error.js";
import { describeKind, readProgramKind, whyUntraceable } from "../objects/program-kind.js";
import type { Process } from "../process.js";
import type { Tracer } from "./tracer.js";

export interface LaunchOptions {
  /** With the program's name first. The default is the path alone. */
  readonly argv?: readonly string[];
  /** `NAME=value` strings, or an object. The default is this process's environment. */
  readonly env?: readonly string[] | Readonly<Record<string, string | undefined>>;
  /** The descriptors that become standard input, output and error. The default is our own. */
  readonly stdio?: readonly [number, number, number];
  /** Further descriptors of ours that it gets under the same numbers, although they are marked close-on-exec. */
  readonly keep?: readonly number[];
}

const DEFAULT_PATH = "/usr/local/bin:/usr/bin:/bin";

function isExecutableFile(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** A bare name is looked up on our own PATH, as a shell would. */
function findProgram(name: string): string | undefined {
  if (name.includes("/")) return name;
  const folders = (process.env.PATH ?? DEFAULT_PATH).split(":");
  return folders.map((folder) => join(folder || ".", name)).find(isExecutableFile);
}

function environmentStrings(env: NonNullable<LaunchOptions["env"]>): readonly string[] {
  if (Array.isArray(env)) return env as readonly string[];
  return Object.entries(env).flatMap(([name, value]) => (value === undefined ? [] : [`${name}=${value}`]));
}

function whyNotExecuted(path: string, code: string): string {
  switch (code) {
    case "ENOENT":
    case "ENOTDIR":
      return existsSync(path) ? "the interpreter that it names does not exist" : "there is no such file";
    case "EACCES":
      return existsSync(path) && statSync(path).isDirectory() ? "it is a directory" : "it is not executable";
    case "ENOEXEC": {
      const kind = readProgramKind(path);
      return `it is not a program that this machine can run${kind ? `: it is for ${describeKind(kind)}` : ""}`;
    }
    case "E2BIG":
      return "its arguments and environment are too long";
    case "ETXTBSY":
      return "it is open for writing";
    default:
      return `exec failed with ${code}`;
  }
}

export function launchProgram(tracer: Tracer, name: string, options: LaunchOptions): Process {
  const { connection } = tracer;
  const { argv = [name], env = process.env, stdio = [0, 1, 2], keep = [] } = options;
  const subject = `cannot run ${name}`;
  const failure = (code: string, reason: string) => new ProcessError(code, `${subject}: ${reason}`);

  const envp = environmentStrings(env);
  if ([name, ...argv, ...envp].some((text) => text.includes("\0"))) {
    throw failure("EINVAL", "its path, arguments and environment cannot hold a NUL character");
  }
  const path = findProgram(name);
  if (path === undefined) throw failure("ENOENT", "there is no such program on PATH");
  // The kernel might hand it to an emulator, which is what would then be traced.
  const refusal = whyUntraceable(readProgramKind(path));
  if (refusal) throw failure("ENOEXEC", refusal);

  let child;
  try {
    child = connection.native.forkHeld(path, argv, envp, stdio, connection.pid, keep);
  } catch (error) {
    const code = codeOf(error);
    throw failure(
      code,
      code === "EBADF" ? "a descriptor given for it is not open" : (error as Error).message,
    );
  }

  let launched: Process | undefined;
  try {
    launched = tracer.register(connection.request("adopt", [child.pid], subject).number(), child.pid, true);
    const errno = connection.native.letExec(child.gate);
    if (errno) throw failure(errnoName(errno), whyNotExecuted(path, errnoName(errno)));
    connection.request("awaitLaunch", [launched.id], subject);
    launched.enterProgram(subject);
    return launched;
  } catch (error) {
    if (launched) {
      launched.killAndWait();
      tracer.discardEvents(launched);
    } else {
      connection.native.reapLater(child.pid);
    }
    throw error;
  } finally {
    closeSync(child.gate);
  }
}
