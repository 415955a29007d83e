export type Compiler = "gcc" | "g++" | "clang" | "clang++" | "gfortran";

/** A mutatee as source code. */
export interface Program {
  /** What its builds' names begin with: `test1` for `test1.mutatee_gcc`. */
  readonly name: string;
  /**
   * Every source file here is linked into it, and each one in `libraries/` below becomes a shared library
   * beside it. Relative to the suite's `mutatees/`; the program's name by default.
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
}

export function buildsOf(program: Program): Build[] {
  const { compilers = ["gcc", "g++", "clang"] } = program;
  return compilers.flatMap((compiler) =>
    [false, true].flatMap((optimised) =>
      [true, false].map((pie) => {
        const name = `${program.name}.mutatee_${compiler}${optimised ? "_O2" : ""}${pie ? "" : "_nopie"}`;
        return { name, program, compiler, optimised, pie };
      }),
    ),
  );
}
