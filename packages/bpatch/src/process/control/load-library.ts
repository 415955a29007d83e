import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { build, type Expr } from "@bpatch/codegen";
import { ProcessError } from "@bpatch/proccontrol";
import { builtin } from "@bpatch/symtab";
import { BPatchError } from "../../library/errors.js";
import { findCFunction } from "../image/c-library.js";
import type { Mutatee } from "../mutatee.js";
import { runOneTimeCode } from "./one-time-code.js";
import { findThreadForLoader } from "./thread-choice.js";

const RTLD_NOW_GLOBAL = 0x102;
/** What the internal entry of a glibc before 2.34 needs to behave as `dlopen`. */
const RTLD_DLOPEN = 0x80000000;
const UNEXPLAINED = 1;

/** A snippet whose value is 0 on success, and otherwise the address of the reason, or `UNEXPLAINED`. */
function loadingSnippet(mutatee: Mutatee, path: string): Expr {
  const dlopen = findCFunction(mutatee, "dlopen");
  const open = dlopen ?? findCFunction(mutatee, "__libc_dlopen_mode");
  if (!open || !mutatee.space.table.interpreter) {
    throw new BPatchError(
      "loadLibrary",
      "the program is statically linked or has no C library, so it has no loader",
    );
  }
  const word = (value: number | bigint) => build.constant(value, builtin.unsignedLong);
  const mode = word(RTLD_NOW_GLOBAL + (dlopen ? 0 : RTLD_DLOPEN));
  const dlerror = dlopen && findCFunction(mutatee, "dlerror");
  const call = ({ address }: { address: number }, name: string, args: Expr[]) =>
    build.call({ name, address }, args, builtin.unsignedLong);
  const reason = dlerror ? call(dlerror, "dlerror", []) : word(UNEXPLAINED);
  return build.choose(call(open, "dlopen", [build.string(path), mode]), word(0), reason);
}

function load(mutatee: Mutatee, path: string): void {
  const { traced, startup, space } = mutatee;
  space.checkUsable();
  const snippet = loadingSnippet(mutatee, path);
  startup.initialiseLibraries();
  const wasStopped = traced.isStopped;
  traced.stop();
  try {
    const thread = findThreadForLoader(mutatee);
    // Another thread may hold the loader's lock, or the allocator's.
    const reason = Number(runOneTimeCode(mutatee, snippet, thread, { mayNeedOthers: true }));
    if (reason !== 0) {
      const text = reason === UNEXPLAINED ? "the loader refused it" : traced.memory.readString(reason);
      throw new BPatchError("loadLibrary", text);
    }
  } finally {
    mutatee.unlessGone(() => (wasStopped || mutatee.status.isStopped ? traced.stop() : traced.resume()));
  }
}

/** Has the program's own loader load a library. A relative path is the mutator's, if there is such a file. */
export function loadLibrary(mutatee: Mutatee, name: string): void {
  try {
    load(mutatee, name.includes("/") && existsSync(name) ? resolve(name) : name);
  } catch (error) {
    if (!(error instanceof BPatchError || error instanceof ProcessError)) throw error;
    throw new BPatchError(
      "loadLibrary",
      `cannot load ${name} into process ${mutatee.pid}: ${error.message}`,
      { cause: error },
    );
  }
}
