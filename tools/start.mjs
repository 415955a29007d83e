// `npm start -- ARGS` runs `bpatch ARGS`. With no arguments it counts the allocator calls of `ls`.
import "./setup.mjs";

if (process.argv.length === 2) {
  const patterns = ["malloc", "calloc", "realloc", "free", "readdir", "strlen", "write"];
  const demonstration = ["count", ...patterns.flatMap((name) => ["-f", name]), "--", "ls", "-l", "/usr"];
  console.error(`$ bpatch ${demonstration.join(" ")}`);
  process.argv.push(...demonstration);
}
// npm runs scripts in the workspace, but the user's paths are relative to where they typed the command.
process.chdir(process.env.INIT_CWD ?? ".");
await import("../packages/bpatch/bin/bpatch.cjs");
