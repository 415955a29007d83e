// Rewrites real programs with a counter in every block, and checks that the copies behave as the originals do.
// Arguments choose among the programs.
import { readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { output, run, scratchFolder, workspaceRoot } from "test-support";
import { type Program, programs } from "./programs.js";

const TIME_LIMIT_MS = 600_000;
const all: Record<string, Program> = {
  ls: { command: () => ["/usr/bin/ls", "-lR", "/usr/include"] },
  ...programs,
};
const USUAL = ["ls", "gzip", "bash", "sed", "sqlite3", "libc", "python", "python-tests"];

const bpatch = (...args: string[]) =>
  output(process.execPath, [join(workspaceRoot, "packages/bpatch/bin/bpatch.cjs"), ...args], {
    timeout: TIME_LIMIT_MS,
  });

function tryRewritten(name: string): boolean {
  const program = all[name];
  const [path, ...args] = program.command();
  const folder = scratchFolder();
  const copy = join(folder, basename(path));
  const choice = program.object ? ["-m", program.object] : [];
  bpatch("rewrite", "--blocks", ...choice, "--counts", join(folder, "run"), path, "-o", copy);
  const [before, after] = [path, copy].map((each) => {
    // Python finds its library from the name that it is run by.
    const { status, stdout } = run(each, args, { argv0: path, timeout: TIME_LIMIT_MS });
    return `${status} ${(program.steady ?? String)(stdout)}`;
  });
  const counts = readdirSync(folder).filter((each) => each.endsWith(".counts"));
  const { blocks, skipped } = JSON.parse(
    bpatch("merge", "--json", ...counts.map((each) => join(folder, each))),
  ) as {
    blocks: { hits: number }[];
    skipped: unknown[];
  };
  const blocksRun = blocks.filter(({ hits }) => hits > 0).length;
  const isSame = before === after && blocksRun > 0;
  console.log(
    `${isSame ? "ok  " : "FAIL"} ${name}: ${blocks.length} blocks, ${blocksRun} run; ${skipped.length} functions not fully counted`,
  );
  return isSame;
}

const names = process.argv.length > 2 ? process.argv.slice(2) : USUAL;
if (!names.every((name) => name in all)) {
  console.error(`the programs are: ${Object.keys(all).join(", ")}`);
  process.exit(2);
}
for (const name of names) if (!tryRewritten(name)) process.exitCode = 1;
