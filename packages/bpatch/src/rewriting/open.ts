import type { BPatch_binaryEdit } from "./binary-edit.js";
import { ElfEdit } from "./elf/elf-edit.js";
import { formatOf } from "./files.js";
import { BPatch_wasmEdit } from "./wasm/wasm-edit.js";

export function openBinary(path: string, openDependencies: boolean): BPatch_binaryEdit {
  if (formatOf(path) === "wasm") return BPatch_wasmEdit.open(path);
  return ElfEdit.open(path, openDependencies);
}
