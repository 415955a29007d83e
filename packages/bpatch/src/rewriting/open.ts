import { fail } from "../library/errors.js";
import type { BPatch_binaryEdit } from "./binary-edit.js";
import { ElfEdit } from "./elf/elf-edit.js";
import { formatOf } from "./files.js";

export function openBinary(path: string, openDependencies: boolean): BPatch_binaryEdit {
  if (formatOf(path) === "wasm") fail("unsupported", `${path} is a WebAssembly module`);
  return ElfEdit.open(path, openDependencies);
}
