import { realpathSync } from "node:fs";
import { SegmentType } from "@bpatch/symtab";
import { isInternal } from "../../engine/wishes.js";
import { BPatchError } from "../../library/errors.js";
import type { BPatch_addressSpace } from "../../space/bpatch-address-space.js";
import type { MappedObject } from "../../space/mapped-object.js";
import { ElfEdit } from "../elf/elf-edit.js";
import { FileSpace } from "../elf/memory/file-space.js";
import { type Put, withFile, writeWhole } from "../files.js";
import { Translation } from "./translation.js";

function isSameFile(loaded: MappedObject, file: MappedObject): boolean {
  const real = ({ path }: MappedObject) => withFile("read", path, () => realpathSync(path));
  if (
    !loaded.path.startsWith("/") ||
    (loaded.symtab.soname ?? loaded.name) !== (file.symtab.soname ?? file.name)
  )
    return false;
  if (loaded.symtab.buildId ? loaded.symtab.buildId === file.symtab.buildId : real(loaded) === real(file))
    return true;
  throw new BPatchError(
    "badFile",
    `the program would now load another build of ${loaded.name}: ${file.path}`,
  );
}

/** Writes a program that starts afresh, with all of the changes that a process has. */
export function dumpPatchedImage(
  live: BPatch_addressSpace,
  path: string,
  libraries: readonly string[],
): void {
  live.memory.checkUsable();
  const [executable] = live.memory.objects();
  const files = new FileSpace(executable.symtab, executable.path, true);
  try {
    for (const library of libraries) files.addLibrary(library);
    const edit = new ElfEdit(files);
    const objectFor = (object: MappedObject) =>
      object === executable
        ? files.primary.object
        : files
            .objects()
            .slice(1)
            .find((file) => isSameFile(object, file));
    const translation = live.memory.whilePaused(() => {
      const made = new Translation(live, edit, objectFor);
      for (const { start, end } of live.lastingWrites) made.copy(start, end - start);
      return made;
    });
    const kept = live.engine.active
      ? live.engine.mutations().filter((each) => !isInternal(each) && translation.has(each.target))
      : [];
    const [refusal] = edit.engine.add(
      kept.map((mutation) => translation.mutation(mutation)),
      true,
    );
    if (refusal) throw refusal.error;
    edit.save(path);
  } finally {
    files.closeLibraries();
  }
}

/** Writes the executable with its code as it is in memory, for a disassembler. */
export function dumpImage({ memory }: BPatch_addressSpace, path: string): void {
  memory.checkUsable();
  const [{ symtab, bias, path: original }] = memory.objects();
  const fill = (put: Put) => {
    put(0, symtab.source.read(0, symtab.source.size));
    for (const { type, executable, offset, address, fileSize } of symtab.segments)
      if (type === SegmentType.load && executable) put(offset, memory.read(Number(address) + bias, fileSize));
  };
  writeWhole([{ path, mode: 0o666, fill }], [original]);
}
