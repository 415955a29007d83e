import { fileURLToPath } from "node:url";
import { compile, instructionCounts, output } from "test-support";

export interface Program {
  /** Its command line. */
  command(): string[];
  /** Part of the name of the object to instrument. The executable by default. */
  readonly object?: string;
  /** Functions to leave alone. */
  readonly except?: RegExp;
  /** For one that runs the same instructions each time: how often some other tool sees each of them run. */
  readonly oracle?: (path: string, args: readonly string[]) => Map<number, number>;
  /** Takes out what differs from one run to the next. */
  steady?(output: string): string;
}

export const input = (name: string) => fileURLToPath(new URL(`inputs/${name}`, import.meta.url));
const PYTHON = "/usr/bin/python3.11";
const PYTHON_TESTS = [
  "test_dict",
  "test_generators",
  "test_exceptions",
  "test_re",
  "test_struct",
  "test_long",
];

export const programs: Record<string, Program> = {
  gzip: { command: () => ["/usr/bin/gzip", "-9", "-n", "-c", "/usr/bin/gzip"], oracle: instructionCounts },
  bash: { command: () => ["/usr/bin/bash", input("script.sh")] },
  sqlite3: {
    command: () => ["/usr/bin/sqlite3", ":memory:", `.read ${input("script.sql")}`],
    object: "libsqlite3",
  },
  libc: { command: () => [compile(input("threads.c"), ["-O2", "-pthread"])], object: "libc.so" },
  sed: {
    command: () => ["/usr/bin/sed", "-E", "s/([a-z]+) ([a-z]+)/\\U\\2 \\1/g;/^ *$/d", input("threads.c")],
    oracle: instructionCounts,
  },
  throws: { command: () => [compile(input("throws.cc"), ["-O2"])] },
  python: { command: () => [PYTHON, input("script.py")] },
  "python-tests": {
    command: () => [PYTHON, "-m", "test", ...PYTHON_TESTS],
    steady: (text) =>
      text.replace(/^\d+:\d\d:\d\d (load avg: \S+ )?| -- .*| in \d.*sec$|^Total duration.*/gm, ""),
  },
  cc1plus: {
    command: () => [
      output("g++", ["-print-prog-name=cc1plus"]).trim(),
      "-quiet",
      "-O2",
      input("unit.cc"),
      "-o",
      "-",
    ],
  },
  // V8 copies its built-in functions to another address, where their jumps to our code would go astray.
  node: {
    command: () => [process.execPath, input("script.js")],
    except: /^(Builtins_|v8_Default_embedded_blob)/,
  },
};
