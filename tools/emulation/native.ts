import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { output, workspaceRoot } from "test-support";
import { cached } from "./cache.js";
import type { Machine } from "./machines.js";

const home = join(workspaceRoot, "packages/proccontrol");

/** Where proccontrol looks for its addon and its tracer. */
export const nativeFolder = join(home, "build/Release");

const filesIn = (folder: string, pattern: RegExp) =>
  readdirSync(join(home, "native", folder))
    .filter((name) => pattern.test(name))
    .map((name) => join(home, "native", folder, name));

/** A folder with the addon and the tracer for a machine's Node, compiled as binding.gyp would there. */
export function nativeFiles({ nodeArch, target }: Machine): string {
  if (nodeArch === process.arch) return nativeFolder;
  const addonApi = dirname(createRequire(join(home, "package.json")).resolve("node-addon-api"));
  const common = ["-std=gnu++17", "-O2", "-Wall", "-Wextra", "-pthread"];

  const product = (name: string, folders: readonly string[], flags: readonly string[]) => {
    const texts = folders
      .flatMap((folder) => filesIn(folder, /\.(cc|h)$/))
      .map((file) => readFileSync(file, "utf8"));
    const args = [...common, ...flags, ...folders.flatMap((folder) => filesIn(folder, /\.cc$/)), "-o", name];
    const folder = cached(`${name}-${nodeArch}`, [args, texts], (cwd) =>
      output(target.tool("g++"), args, { cwd, timeout: 900_000 }),
    );
    return join(folder, name);
  };
  const products = [
    product(
      "proccontrol.node",
      ["addon"],
      [
        ...[
          "-shared",
          "-fPIC",
          "-Wl,-z,nodelete",
          "-I",
          addonApi,
          "-I",
          join(process.execPath, "../../include/node"),
        ],
        ...["-DNAPI_VERSION=8", "-DNAPI_CPP_EXCEPTIONS", "-DNODE_ADDON_API_DISABLE_DEPRECATED"],
      ],
    ),
    product("bpatch-tracer", ["tracer", `tracer/${target.name}`], []),
  ];
  return cached(`native-${nodeArch}`, products, (folder) => output("cp", [...products, folder]));
}
