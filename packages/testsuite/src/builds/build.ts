import { isNative, targets, type Target } from "./targets.js";

export type Compiler = "gcc" | "g++" | "clang" | "clang++" | "gfortran";

/** A mutatee as source code. */
export interface Program {
  /** What its builds' names begin with: `test1` for `test1.mutatee_gcc`. */
  readonly name: string;
  /**
   * Every source file here is linked into it, with those in the folder named after the target, and each one in
   * `libraries/` becomes a shared library beside it. Relative to the suite's `mutatees/`; the program's name by default.
   */
  readonly folder?: string;
  /** gcc, g++ and clang by default. */
  readonly compilers?: readonly Compiler[];
  /** Whether its tests also run with `-rewriter`, unless they say otherwise. */
  readonly rewritable?: boolean;
  /** Further flags for the executable. */
  readonly flags?: readonly string[];
}

/** One way of compiling a program. */
export interface Build {
  /** Such as `test1.mutatee_gcc` or `test1.mutatee_clang_O2_nopie`. */
  readonly name: string;
  readonly program: Program;
  readonly compiler: Compiler;
  readonly optimised: boolean;
  readonly pie: boolean;
  /** Whether the processor checks its indirect branches and returns. */
  readonly guarded: boolean;
  readonly target: Target;
}

export function buildsOf(program: Program, target: Target = targets.find(isNative) ?? targets[0]): Build[] {
  const { compilers = ["gcc", "g++", "clang"] } = program;
  return compilers.flatMap((compiler) =>
    [false, true].flatMap((optimised) => {
      const stem = `${program.name}.mutatee_${compiler}${optimised ? "_O2" : ""}`;
      const plain = { name: stem, program, compiler, optimised, pie: true, guarded: false, target };
      const guarded = target.guardFlags ? [{ ...plain, name: `${stem}_guarded`, guarded: true }] : [];
      return [plain, { ...plain, name: `${stem}_nopie`, pie: false }, ...guarded];
    }),
  );
}
