export interface Command {
  readonly summary: string;
  readonly help: string;
  /** Loaded only when it is run. */
  load(): Promise<(args: readonly string[]) => number | Promise<number>>;
}

const TARGET = "(-- PROGRAM ARG... | -p PID [--duration SECONDS])";

const SELECTION_HELP = `  -f, --function PATTERN  a name or a glob, sought in every loaded object;
                          @FILE stands for those in a file, one on each line
  -m, --module OBJECT     the objects with this in their file names
  -x, --exclude PATTERN   leave these functions out`;

const TARGET_HELP = `  -p, --pid PID           attach to a running process, until it ends or Ctrl-C
      --duration SECONDS  leave an attached process after this long
      --follow            include the children that it starts
  -o, --output FILE       write there, not to standard error; %p, %h and %r
                          stand for the pid, the host and the MPI or Slurm rank`;

export const commands: Readonly<Record<string, Command>> = {
  count: {
    summary: "count the calls of functions",
    load: async () => (await import("./counting/count.js")).count,
    help: `usage: bpatch count [OPTION]... ${TARGET}

Counts calls exactly. With no -f or -m, it counts every function of the executable.

${SELECTION_HELP}
      --if CONDITION      count only the calls at whose entry this C expression holds
      --json              report as JSON
${TARGET_HELP}

examples:
  bpatch count -f malloc -f 'str*' -- ls -l /usr
  bpatch count -f malloc --if 'arg0 > 4096' -- ls -l /usr
  bpatch count -m libssl -p 4242 --duration 10
`,
  },
  cover: {
    summary: "count how often each basic block runs",
    load: async () => (await import("./counting/cover.js")).cover,
    help: `usage: bpatch cover [OPTION]... ${TARGET}

Counts every basic block. With no -f or -m, those of the executable.

${SELECTION_HELP}
      --json              report each block as JSON
      --lcov              report source lines, for genhtml and coverage services
      --html              report as one page, with the source
${TARGET_HELP}

examples:
  bpatch cover -- gzip -k notes.txt
  bpatch cover --html -o coverage.html -- ./tests
`,
  },
  trace: {
    summary: "show calls as they happen, with arguments, results and durations",
    load: async () => (await import("./tracing/trace.js")).trace,
    help: `usage: bpatch trace [OPTION]... ${TARGET}

Shows calls, nested by thread. With no -f or -m, those of the executable's functions.
With -o, the trace is put into words only at the end, which slows the program least.

${SELECTION_HELP}
      --args N            show N arguments and the result where there is no debug information
      --format FORMAT     text, or chrome for Perfetto; --json is the same as chrome
${TARGET_HELP}

examples:
  bpatch trace -f 'open*' -f close -- cat /etc/hostname
  bpatch trace --format chrome -o trace.json -- ./server
`,
  },
  eval: {
    summary: "run a C expression in a running process",
    load: async () => (await import("./processes/eval.js")).evaluate,
    help: `usage: bpatch eval -p PID [--timeout SECONDS] [--json] (EXPRESSION | @FILE)

Runs C-like statements in the process, prints the value of the last, and leaves.
They can use its globals, functions and types. The time limit is 10 seconds by default.

examples:
  bpatch eval -p 4242 'getenv("HOME")'
  bpatch eval -p 4242 'config.verbose = 1'
`,
  },
  stack: {
    summary: "print the stack of each thread of a running process",
    load: async () => (await import("./processes/stack.js")).stack,
    help: `usage: bpatch stack -p PID [--json]

example:
  bpatch stack -p 4242
`,
  },
  rewrite: {
    summary: "make a copy of a program that counts its own calls or blocks",
    load: async () => (await import("./rewriting/rewrite.js")).rewrite,
    help: `usage: bpatch rewrite [OPTION]... FILE -o COPY

Makes a copy of an executable or library that counts calls, and leaves the counts
in a file when it ends. The copy runs alone; bpatch merge reads what it writes.
A WebAssembly module cannot write files, so its copy comes with a script, COPY.cjs,
that does so for it: run the program with node --require ./COPY.cjs.

  -f, --function PATTERN  a name or a glob; @FILE stands for those in a file
  -m, --module OBJECT     the libraries with this in their file names, which are
                          copied too, into the folder COPY.libs
  -x, --exclude PATTERN   leave these functions out
      --blocks            count every basic block
      --counts PREFIX     each run writes PREFIX.PID.counts; by default that is
                          COPY.PID.counts in the folder that it starts in
  -o, --output COPY       the name of the copy

example:
  bpatch rewrite --blocks /usr/bin/gzip -o gzip && ./gzip -k notes.txt
  bpatch merge gzip.*.counts
`,
  },
  merge: {
    summary: "add up the JSON reports of several runs",
    load: async () => (await import("./counting/merge.js")).merge,
    help: `usage: bpatch merge [--json | --lcov | --html] [--binary FILE]... [-o FILE] REPORT...

Adds up reports of count or of cover, or the counts files of a rewritten program,
and prints the sum on standard output.
--binary names an executable or library, so that its blocks can be shown as source lines.

examples:
  mpirun -n 8 bpatch count --json -o 'calls-%r.json' -- ./solver
  bpatch merge calls-*.json
`,
  },
  symbols: {
    summary: "list the symbols that a file defines",
    load: async () => (await import("./files/symbols.js")).symbols,
    help: `usage: bpatch symbols [--json] FILE [PATTERN]...

example:
  bpatch symbols /lib/x86_64-linux-gnu/libc.so.6 'pthread_mutex_*'
`,
  },
  disasm: {
    summary: "disassemble a file's functions",
    load: async () => (await import("./files/disasm.js")).disasm,
    help: `usage: bpatch disasm [--json] FILE [FUNCTION]...

A function is a name, a glob or an address. A > marks the start of each basic block.

example:
  bpatch disasm ./server main 'parse_*' 0x401200
`,
  },
  lines: {
    summary: "map between a file's addresses and source lines",
    load: async () => (await import("./files/lines.js")).lines,
    help: `usage: bpatch lines [--json] FILE [ADDRESS | SOURCE | SOURCE:LINE]...

examples:
  bpatch lines ./server 0x401200
  bpatch lines ./server parser.c:88
`,
  },
  cfg: {
    summary: "show the flow graphs of a file's functions",
    load: async () => (await import("./files/cfg.js")).cfg,
    help: `usage: bpatch cfg [--format text|json|dot|svg] [-o OUTPUT] FILE [FUNCTION]...

A function is a name, a glob or an address. Loops are marked in every format.

example:
  bpatch cfg --format svg -o main.svg ./server main
`,
  },
};
