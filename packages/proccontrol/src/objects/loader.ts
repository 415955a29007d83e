import { ProcessError } from "../error.js";
import type { Memory } from "../memory.js";
import { type AuxiliaryVector, readAuxiliaryVector } from "../procfs/auxiliary-vector.js";
import { type MemoryMapping, readMappings } from "../procfs/maps.js";
import { liveFolder } from "../procfs/status.js";
import { type ElfImage, findDebugSlot, readImage, sectionHeadersEnd } from "./elf-image.js";
import { type LinkMap, readLinkMap } from "./link-map.js";
import { type LoadedObject, loadedObject } from "./loaded-object.js";

const GLIBC_LOADER = /\/ld(-linux|64\.so|-2\.)[^/]*$/;

/** What is loaded in one program image. */
export class Loader {
  private auxiliary?: AuxiliaryVector;
  private debugSlot?: number | null;
  private debugAddress = 0;
  private listed: readonly LoadedObject[] = [];
  private listedFrom: string | null = null;

  /** @internal */
  constructor(
    private readonly pid: number,
    private readonly memory: Memory,
  ) {}

  get auxiliaryVector(): AuxiliaryVector {
    return (this.auxiliary ??= readAuxiliaryVector(liveFolder(this.pid), this.memory.wordSize));
  }

  /** The library that the kernel maps into every process, which has no file. */
  vdso(): ElfImage | null {
    const { vdso } = this.auxiliaryVector;
    const image = vdso ? readImage(this.memory, vdso) : null;
    // The kernel maps the whole file, whose section headers may lie a page past what is loaded.
    return image && { ...image, end: Math.max(image.end, vdso + sectionHeadersEnd(this.memory, vdso)) };
  }

  /** Null in a static program, and until the loader has started. */
  linkMap(): LinkMap | null {
    if (this.debugSlot === undefined) this.list(null);
    this.debugAddress ||= this.debugSlot ? this.memory.readPointer(this.debugSlot) : 0;
    return this.debugAddress ? readLinkMap(this.memory, this.debugAddress) : null;
  }

  /** Whether the loader has yet to finish with the start-up libraries, or with one that is being opened. */
  isLoading(): boolean {
    const linkMap = this.linkMap();
    if (!this.auxiliaryVector.interpreterBase || !this.debugSlot) return false;
    if (!linkMap?.isConsistent) return true;
    // glibc's list is consistent for a moment before it has any library in it. musl's loader is its C library.
    const objects = this.objects();
    const isGlibc = objects.some(({ role, path }) => role === "interpreter" && GLIBC_LOADER.test(path));
    return isGlibc && !objects.some(({ role }) => role === "library");
  }

  /**
   * The executable, and then the libraries in the loader's order. The array and its items stay the same until
   * something changes. While the loader is at work, the answer is the last one.
   */
  objects(): readonly LoadedObject[] {
    try {
      const linkMap = this.linkMap();
      const signature = JSON.stringify(linkMap?.entries ?? []);
      const isSettled = !linkMap || linkMap.isConsistent || this.listedFrom === null;
      if (signature !== this.listedFrom && isSettled) {
        this.list(linkMap);
        this.listedFrom = linkMap?.isConsistent === false ? "" : signature;
      }
    } catch (error) {
      // A running program can free an entry while we read it.
      if (!(error instanceof ProcessError && error.code === "EFAULT") || this.listed.length === 0)
        throw error;
    }
    return this.listed;
  }

  private list(linkMap: LinkMap | null): void {
    const mappings = readMappings(liveFolder(this.pid));
    const { entry, interpreterBase } = this.auxiliaryVector;
    const objects = new Map<number, LoadedObject>();

    const add = (
      anchor: number,
      fits: (image: ElfImage) => boolean,
      role: LoadedObject["role"],
      name?: string,
    ) => {
      const found = findObject(this.memory, mappings, anchor, fits);
      if (!found || objects.has(found.mapping.start)) return null;
      const { mapping, image } = found;
      const object = loadedObject(
        mapping,
        image,
        mapping.start === interpreterBase ? "interpreter" : role,
        name,
      );
      const isSame = (old: LoadedObject) =>
        old.start === object.start && old.mapping.inode === mapping.inode && old.end === object.end;
      objects.set(object.start, this.listed.find(isSame) ?? object);
      return image;
    };

    const executable = add(entry, (image) => image.entry === entry, "executable");
    if (!executable) {
      // If the process has gone, this says so.
      this.memory.read(entry, 1);
      throw new ProcessError(
        "ENOEXEC",
        `the executable of process ${this.pid} is not mapped from an ELF file`,
      );
    }
    this.debugSlot ??= findDebugSlot(this.memory, executable);
    for (const { dynamic, name } of linkMap?.entries ?? []) {
      add(dynamic, (image) => image.dynamic?.address === dynamic, "library", name);
    }
    add(interpreterBase, () => true, "interpreter");
    this.listed = [...objects.values()];
  }
}

/**
 * The object that has `anchor` in it. A file's first page can be mapped more than once, for each segment that
 * shares it, so each candidate has to be confirmed by `fits`.
 */
function findObject(
  memory: Memory,
  mappings: readonly MemoryMapping[],
  anchor: number,
  fits: (image: ElfImage) => boolean,
): { mapping: MemoryMapping; image: ElfImage } | null {
  const inode = mappings.find(({ start, end }) => start <= anchor && anchor < end)?.inode;
  if (!inode) return null;
  const candidates = mappings.filter((it) => it.inode === inode && it.offset === 0 && it.start <= anchor);
  for (const mapping of candidates.reverse()) {
    const image = readImage(memory, mapping.start);
    if (image && fits(image)) return { mapping, image };
  }
  return null;
}
