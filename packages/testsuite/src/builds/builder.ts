import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { cp, mkdtemp, rename, rm } from "node:fs/promises";
import { dirname, join, parse, resolve } from "node:path";
import { promisify } from "node:util";
import { Skip } from "../harness/skip.js";
import type { Build } from "./build.js";
import { cacheFolder, findOnPath, packagePath } from "./locations.js";
import { isNative } from "./targets.js";

const COMPILER_TIME_LIMIT_MS = 300_000;
const SOURCE = /\.(c|cc|S|f90)$/;

interface Recipe {
  /** Every file that the compiler reads from us, headers too. */
  readonly inputs: readonly string[];
  /** The arguments of each run of the compiler. */
  readonly runs: readonly (readonly string[])[];
}

/** Compiles each mutatee on first use, unless the cache has it from the same sources, flags and compiler. */
export class Builder {
  readonly #executables = new Map<string, Promise<string>>();
  #cache: string | undefined;

  constructor(
    private readonly debug: (message: string) => void,
    /** A folder that `copyTo` has filled, to use instead of compilers. */
    private readonly builtFolder?: string,
  ) {}

  /** The path of the executable. Its libraries lie beside it. */
  executable(build: Build): Promise<string> {
    const executable = this.#executables.get(build.name) ?? this.#compile(build);
    this.#executables.set(build.name, executable);
    return executable;
  }

  /** Puts a mutatee and its libraries where a machine without compilers can find them. */
  async copyTo(folder: string, build: Build): Promise<void> {
    await cp(dirname(await this.executable(build)), dirname(pathIn(folder, build)), { recursive: true });
  }

  async #compile(build: Build): Promise<string> {
    if (this.builtFolder !== undefined) {
      const built = pathIn(this.builtFolder, build);
      if (!existsSync(built)) throw new Error(`there is no ${built}; -build-to makes it`);
      return built;
    }
    const [command] = compilerFor(build);
    const compiler = findOnPath(command);
    if (!compiler) throw new Skip(`${command} is not installed`);
    const recipe = recipeFor(build);
    this.#cache ??= cacheFolder();
    const folder = join(this.#cache, `${build.name}-${fingerprint(compiler, recipe)}`);
    const executable = join(folder, build.name);
    if (existsSync(executable)) return executable;

    // Other runs share the cache, so the folder takes its name only once it is whole.
    const partial = await mkdtemp(`${folder}.partial-`);
    try {
      for (const args of recipe.runs) {
        this.debug([compiler, ...args].join(" "));
        await promisify(execFile)(compiler, args, { cwd: partial, timeout: COMPILER_TIME_LIMIT_MS });
      }
      await rename(partial, folder);
    } catch (error) {
      if (!existsSync(executable)) throw error;
    } finally {
      await rm(partial, { recursive: true, force: true });
    }
    return executable;
  }
}

const pathIn = (folder: string, { target, name }: Build) => resolve(folder, target.name, name, name);

/** The command, and the flags that choose the target. */
function compilerFor({ compiler, target }: Build): string[] {
  if (isNative(target)) return [compiler];
  return compiler.startsWith("clang")
    ? [compiler, `--target=${target.triplet}`]
    : [`${target.triplet}-${compiler}`];
}

function recipeFor(build: Build): Recipe {
  const { name, program, compiler, optimised, pie, guarded, target } = build;
  const mutatees = packagePath("@bpatch/testsuite", "mutatees");
  const harness = join(mutatees, "harness");
  const include = packagePath("bpatch", "include");
  const folder = resolve(mutatees, program.folder ?? program.name);
  const files = [harness, folder, join(folder, target.name)].flatMap(filesIn);
  const startFiles = guarded ? [join(harness, "start", `${target.name}.S`)] : [];
  const libraries = filesIn(join(folder, "libraries"));

  const [, ...forTarget] = compilerFor(build);
  const common = [...forTarget, "-g", optimised ? "-O2" : "-O0", "-pthread", "-I", harness, "-I", include];
  // clang++ takes a .c file for C++ as g++ does, but warns of it.
  if (compiler === "clang++") common.push("-Wno-deprecated");
  const executable = [
    ...common,
    ...(pie ? ["-fPIE", "-pie"] : ["-fno-PIE", "-no-pie"]),
    ...startFiles.map(() => "start.o"),
    ...files.filter((file) => SOURCE.test(file)),
    ...(program.flags ?? []),
    ...((guarded && target.guardFlags) || []),
    ...["-Wl,-rpath,$ORIGIN", "-ldl", "-lrt", "-o", name],
  ];
  const shared = libraries
    .filter((file) => SOURCE.test(file))
    .map((file) => [...common, "-fPIC", "-shared", file, "-o", `${parse(file).name}.so`]);
  // Start files have no debug information.
  const start = startFiles.map((file) => [...forTarget, "-c", file, "-o", "start.o"]);
  return {
    inputs: [...startFiles, ...files, ...libraries, ...filesIn(include)],
    runs: [...shared, ...start, executable],
  };
}

function filesIn(folder: string): string[] {
  if (!existsSync(folder)) return [];
  return readdirSync(folder, { withFileTypes: true })
    .filter((entry) => !entry.isDirectory())
    .map((entry) => join(folder, entry.name))
    .sort();
}

function fingerprint(compiler: string, { inputs, runs }: Recipe): string {
  const { size, mtimeMs } = statSync(compiler);
  const hash = createHash("sha256").update(JSON.stringify([compiler, size, mtimeMs, runs]));
  for (const input of inputs) hash.update(readFileSync(input));
  return hash.digest("hex").slice(0, 16);
}
