// Runs uvu files in a guest. They are bundled first, since tsx would need a native part there.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { build, type Plugin } from "esbuild";
import { BUILD_REQUEST, type BuildRequest, compile, targets, workspaceRoot } from "test-support";
import type { Guest, Result } from "./guest.js";

/** The files that need no tool which a guest lacks. */
export const guestTests = [
  "packages/bpatch/test/engine/diversions.test.ts",
  "packages/bpatch/test/process/one-time-code.test.ts",
  "packages/bpatch/test/rewriting/dumps.test.ts",
  "packages/bpatch/test/stack/anywhere.test.ts",
  ...["calls", "launch", "machines", "running"].map((name) => `packages/proccontrol/test/${name}.test.ts`),
];

/** Fixtures and packages are found relative to the file that names them. */
const keepLocations: Plugin = {
  name: "keep-locations",
  setup: ({ onLoad }) =>
    onLoad({ filter: /\.ts$/ }, ({ path }) => ({
      contents: readFileSync(path, "utf8").replaceAll("import.meta.url", JSON.stringify(pathToFileURL(path))),
      loader: "ts",
    })),
};

export async function bundle(file: string, folder: string): Promise<string> {
  const outfile = join(
    workspaceRoot,
    "node_modules/.cache/guest-tests",
    folder,
    `${file.replaceAll("/", "-")}.mjs`,
  );
  await build({
    entryPoints: [join(workspaceRoot, file)],
    outfile,
    tsconfig: join(workspaceRoot, "tsconfig.json"),
    bundle: true,
    platform: "node",
    format: "esm",
    target: "node20",
    banner: { js: `const require = (await import("node:module")).createRequire(import.meta.url);` },
    plugins: [keepLocations],
  });
  return outfile;
}

/** Gives a listener for a test's standard error, which builds the fixtures that it asks for. */
function builder(): (text: string) => void {
  let partial = "";
  return (text) => {
    const lines = (partial + text).split("\n");
    partial = lines.pop()!;
    for (const line of lines.filter((each) => each.startsWith(BUILD_REQUEST))) {
      const { paths, flags, target, ...options } = JSON.parse(
        line.slice(BUILD_REQUEST.length),
      ) as BuildRequest;
      try {
        compile(paths, flags, { ...options, target: target && targets[target] });
      } catch (error) {
        console.error((error as Error).message);
      }
    }
  };
}

/** `file` is relative to the workspace. Its fixtures are compiled for the guest's target. */
export async function runTestFile(guest: Pick<Guest, "machine" | "run">, file: string): Promise<Result> {
  const { name } = guest.machine.target;
  const listen = builder();
  return guest.run(["node", await bundle(file, name)], {
    cwd: workspaceRoot,
    env: { BPATCH_TEST_GUEST: name },
    timeLimitSeconds: 600,
    onOutput: (text, stream) => stream === "stderr" && listen(text),
  });
}
