import { createHash } from "node:crypto";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, extname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { buildOnHost, guestTarget } from "./guest-side.js";
import { output, workspaceRoot } from "./programs.js";
import type { Target } from "./targets.js";

const cache = join(workspaceRoot, "node_modules/.cache/fixtures");

// Debian's rustc is named by its path, so that one from rustup does not change the results.
const compilers: Record<string, string> = {
  ".c": "gcc",
  ".S": "gcc",
  ".s": "gcc",
  ".cc": "g++",
  ".f90": "gfortran",
  ".rs": "/usr/bin/rustc",
  ".go": "go",
};

interface BuildOptions {
  /** Chosen by the first source's extension when absent. */
  compiler?: string;
  /** The output's file name. The first source's, less its extension, when absent. */
  name?: string;
  /** Compiles for this processor, with clang, Go or the cross version of a GNU compiler. */
  target?: Target;
}

type Source = string | URL;

/** Compiles sources once for each combination of contents and flags, and gives the output's path. */
export function compile(
  sources: Source | readonly Source[],
  flags: readonly string[] = [],
  options: BuildOptions = {},
): string {
  const paths = [sources].flat().map((source) => (source instanceof URL ? fileURLToPath(source) : source));
  const extension = extname(paths[0]);
  const { compiler: native = compilers[extension], name = basename(paths[0], extension) } = options;
  const target = options.target ?? guestTarget;
  const request = { paths, flags, compiler: native, name, target: target?.name };
  if (target && native.startsWith("clang")) flags = [`--target=${target.triplet}`, ...flags];
  const compiler = target && !/^(clang|go$)/.test(native) ? target.tool(native) : native;

  const hash = createHash("sha256").update(JSON.stringify([compiler, name, paths, flags]));
  if (compiler === "go") hash.update(target?.goName ?? "");
  for (const input of [...paths, ...headersBeside(paths[0])]) hash.update(readFileSync(input));
  const folder = join(cache, hash.digest("hex").slice(0, 20));
  const built = join(folder, name);
  if (existsSync(built)) return built;
  if (guestTarget) return buildOnHost(request, built);

  // Test files run side by side, so the output takes its name only once it is whole.
  const partial = join(folder, String(process.pid), name);
  mkdirSync(dirname(partial), { recursive: true });
  const args =
    compiler === "go" ? ["build", ...flags, "-o", partial, ...paths] : [...paths, ...flags, "-o", partial];
  output(compiler, args, { cwd: folder, env: { ...process.env, GOARCH: target?.goName } });
  renameSync(partial, built);
  return built;
}

function headersBeside(source: string): string[] {
  const folder = dirname(source);
  return readdirSync(folder)
    .filter((name) => name.endsWith(".h"))
    .map((name) => join(folder, name));
}

const scratchFolders: string[] = [];

/** An empty folder that is removed when the test process ends. */
export function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "bpatch-test-"));
  if (scratchFolders.push(folder) === 1) {
    process.once("exit", () =>
      scratchFolders.forEach((each) => rmSync(each, { recursive: true, force: true })),
    );
  }
  return folder;
}
