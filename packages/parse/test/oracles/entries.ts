import { join } from "node:path";
import { CodeObject } from "@bpatch/parse";
import { output, scratchFolder, type Target } from "test-support";

export function strippedCopy(path: string, target?: Target): string {
  const copy = join(scratchFolder(), "stripped");
  output(target?.tool("objcopy") ?? "objcopy", ["--strip-all", path, copy]);
  return copy;
}

/** The names of a file's functions by address, as readelf lists them. Cold parts and the routines that save registers on POWER are none. */
export function listedFunctions(path: string): Map<number, string> {
  const rows = output("readelf", ["-sW", path]).matchAll(
    /^ *\d+: (\w+) +\w+ I?FUNC +\w+ +\w+(?: +\[.*\])? +\d+ (.+)$/gm,
  );
  return new Map(
    [...rows]
      .filter(([, , name]) => !/\.cold(\.\d+)?$|^_(save|rest)(gpr[01]|fpr|vr)_\d+$/.test(name))
      .map(([, at, name]) => [parseInt(at, 16), name]),
  );
}

/** How well the functions found in a stripped copy of a file match the symbols of the original. */
export function compareEntries(path: string, copy = strippedCopy(path)) {
  const expected = listedFunctions(path);
  const code = CodeObject.openFile(copy);
  const found = new Set(code.functions().map(({ address }) => address));
  const missed = [...expected].filter(([address]) => !found.has(address)).map(([, name]) => name);
  const invented = [...found].filter((address) => !expected.has(address));
  return {
    code,
    missed,
    invented,
    recall: 1 - missed.length / expected.size,
    precision: 1 - invented.length / found.size,
  };
}
