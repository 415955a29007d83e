import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { output, workspaceRoot } from "test-support";
import { cached } from "./cache.js";
import { SLOW } from "./downloads.js";
import type { Machine } from "./machines.js";

const home = join(workspaceRoot, "packages/proccontrol");

/** Where proccontrol looks for its addon and its tracer. */
export const nativeFolder = join(home, "build/Release");

const FLAGS = ["-std=gnu++17", "-O2", "-Wall", "-Wextra", "-pthread"];

/** The files under `native/FOLDER` that binding.gyp lists for a processor. */
function sourcesOf(folder: string, nodeArch: string): string[] {
  const text = readFileSync(join(home, "binding.gyp"), "utf8").replace(
    /\["target_arch[^"]*", \{[^}]*\}/g,
    (condition) => (condition.includes(`'${nodeArch}'`) ? condition : ""),
  );
  return [...text.matchAll(new RegExp(`"(native/${folder}/[^"]+\\.cc)"`, "g"))].map(([, path]) =>
    join(home, path),
  );
}

/** The text of a source file and of each of our headers that it includes. */
function textsOf(file: string, texts = new Map<string, string>()): Map<string, string> {
  if (texts.has(file) || !existsSync(file)) return texts;
  const text = readFileSync(file, "utf8");
  texts.set(file, text);
  for (const [, header] of text.matchAll(/^#include "(.*)"/gm)) textsOf(join(dirname(file), header), texts);
  return texts;
}

/** A folder with the addon and the tracer for a machine's Node, compiled as binding.gyp would there. */
export function nativeFiles({ nodeArch, target }: Machine): string {
  if (nodeArch === process.arch) return nativeFolder;
  const compiler = target.tool("g++");
  const objectsOf = (folder: string, flags: readonly string[]) =>
    sourcesOf(folder, nodeArch).map((source) => {
      const args = [...FLAGS, ...flags, "-c", source, "-o", "object.o"];
      const inputs = [args, [...textsOf(source)]];
      return join(
        cached(`object-${nodeArch}`, inputs, (cwd) => output(compiler, args, { ...SLOW, cwd })),
        "object.o",
      );
    });

  const addonApi = dirname(createRequire(join(home, "package.json")).resolve("node-addon-api"));
  const addon = objectsOf("addon", [
    ...["-fPIC", "-I", addonApi, "-I", join(process.execPath, "../../include/node")],
    ...["-DNAPI_VERSION=8", "-DNAPI_CPP_EXCEPTIONS", "-DNODE_ADDON_API_DISABLE_DEPRECATED"],
  ]);
  const links = [
    [...addon, "-shared", "-Wl,-z,nodelete", "-o", "proccontrol.node"],
    [...objectsOf("tracer", []), "-o", "bpatch-tracer"],
  ];
  return cached(`native-${nodeArch}`, links, (cwd) => {
    for (const args of links) output(compiler, [...FLAGS, ...args], { cwd });
  });
}
