export interface Command {
  readonly summary: string;
  readonly help: string;
  /** Loaded only when it is run. */
  load(): Promise<(args: readonly string[]) => number | Promise<number>>;
}

const TARGET = "(-- PROGRAM ARG... | -p PID [--duration SECONDS])";

const SELECTION_HELP = `  -f, --function PATTERN  a name or a glob, sought in every loaded object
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
      --json              report as JSON
${TARGET_HELP}

examples:
  bpatch count -f malloc -f 'str*' -- ls -l /usr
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
${TARGET_HELP}

examples:
  bpatch cover -- gzip -k notes.txt
  bpatch cover -m libz --json -o blocks.json -- ./tests
`,
  },
};
