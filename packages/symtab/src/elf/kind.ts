import { FormatError } from "../bytes/format-error.js";
import type { DynamicSection } from "../linking/dynamic.js";
import { DynamicTag, SegmentType } from "./constants.js";
import type { ElfFile } from "./elf-file.js";
import type { FileKind } from "./model.js";

export const FileType = { relocatable: 1, fixed: 2, movable: 3, core: 4 } as const;
const PIE_FLAG = 0x08000000;

export function kindOf(file: ElfFile, type: number, dynamic: DynamicSection): FileKind {
  const hasLoader = file.findSegment(SegmentType.interpreter) !== null;
  switch (type) {
    case FileType.relocatable:
      return "relocatable";
    case FileType.core:
      return "core";
    case FileType.fixed:
      return hasLoader ? "executable" : "static";
    case FileType.movable: {
      // libc names a loader too, so that it can be run; only programs get a slot for the debugger.
      const isProgram =
        ((dynamic.value(DynamicTag.flags1) ?? 0) & PIE_FLAG) !== 0 ||
        dynamic.value(DynamicTag.debug) !== null;
      if (!isProgram) return "shared";
      return hasLoader ? "pie" : "static-pie";
    }
    default:
      throw new FormatError(file.origin("ELF header"), 16, `file type ${type} is unknown`);
  }
}
