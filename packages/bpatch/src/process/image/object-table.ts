import { type LoadedObject, type Loader, type Memory, type Process, ProcessError } from "@bpatch/proccontrol";
import { Symtab } from "@bpatch/symtab";
import { MappedObject } from "../../space/mapped-object.js";
import { openObject } from "./files.js";

const VDSO_NAME = "linux-vdso.so.1";

const keyOf = ({ start, end, mapping }: LoadedObject) => `${start} ${end} ${mapping.inode}`;

/** The objects of one program image. Each keeps its identity for as long as it is loaded, and across a fork. */
export class ObjectTable {
  /** As of the last `refresh`. */
  objects: readonly MappedObject[];
  interpreter?: MappedObject;
  private byKey: Map<string, MappedObject>;
  private permanent: ReadonlySet<MappedObject>;
  private listed?: readonly LoadedObject[];
  private unloaded: MappedObject[] = [];
  private kernelObject?: MappedObject | null;
  /** The live processes that descend from this image, through any of which its files can be opened. */
  private readonly family: Set<number>;
  private readonly loader: Loader;
  private readonly memory: Memory;

  constructor(
    private readonly traced: Process,
    private readonly onUnload: (object: MappedObject) => void,
    parent?: ObjectTable,
  ) {
    this.loader = traced.loader;
    this.memory = traced.memory;
    this.objects = parent?.objects ?? [];
    this.interpreter = parent?.interpreter;
    this.byKey = new Map(parent?.byKey);
    this.permanent = parent?.permanent ?? new Set();
    this.kernelObject = parent?.kernelObject;
    this.family = (parent?.family ?? new Set<number>()).add(traced.pid);
  }

  /** The library that the kernel provides. It is one of `objects` only where a loader lists it. */
  get vdso(): MappedObject | null {
    if (this.kernelObject !== undefined) return this.kernelObject;
    const image = this.loader.vdso();
    if (!image) return (this.kernelObject = null);
    const path = this.traced.architecture.vdsoName ?? VDSO_NAME;
    const bytes = this.memory.read(image.start, image.end - image.start);
    const open = () => Symtab.openBytes(bytes, path);
    return (this.kernelObject = new MappedObject({ ...image, path, isExecutable: false, open }));
  }

  /** Reads the loader's list. Once the program is gone, the list stays as it was. */
  refresh(): readonly MappedObject[] {
    try {
      const listed = this.loader.objects();
      if (listed !== this.listed) this.adopt(listed);
    } catch (error) {
      if (!(error instanceof ProcessError && ["ESRCH", "ESTALE", "ENOENT"].includes(error.code))) throw error;
    }
    return this.objects;
  }

  /** Tells of the objects that `refresh` has found to be gone. */
  forgetUnloaded(): void {
    for (const object of this.unloaded.splice(0)) this.onUnload(object);
  }

  /** What is loaded now came with the program, so it is never unloaded. */
  markPermanent(): void {
    this.permanent = new Set(this.refresh());
  }

  isPermanent(object: MappedObject): boolean {
    if (!this.interpreter || object === this.kernelObject || this.permanent.has(object)) return true;
    // The loader lists itself among the start-up libraries, ahead of all that are loaded later.
    return this.objects.indexOf(object) <= this.objects.indexOf(this.interpreter);
  }

  /** What a file has for memory that the program could not write, or null. */
  constantBytes(address: number, size: number): Uint8Array | null {
    const object = this.objects.find((each) => each.contains(address));
    if (object?.symtab.segmentAt(address - object.bias)?.writable !== false) return null;
    // The rest of a segment's last page is of no account.
    const bytes = new Uint8Array(size);
    bytes.set(object.symtab.bytesAt(address - object.bias, size));
    return bytes;
  }

  leaveFamily(): void {
    this.family.delete(this.traced.pid);
  }

  private adopt(listed: readonly LoadedObject[]): void {
    const byKey = new Map(
      listed.map((each) => [keyOf(each), this.byKey.get(keyOf(each)) ?? this.wrap(each)]),
    );
    const interpreter = listed.find(({ role }) => role === "interpreter");
    const vdso = interpreter && this.vdso;
    for (const [key, object] of this.byKey) if (!byKey.has(key)) this.unloaded.push(object);
    this.byKey = byKey;
    this.listed = listed;
    this.interpreter = interpreter && byKey.get(keyOf(interpreter));
    this.objects = [...byKey.values(), ...(vdso ? [vdso] : [])];
  }

  private wrap(object: LoadedObject): MappedObject {
    const { family } = this;
    const open = () => openObject(object, [...family]);
    return new MappedObject({ ...object, isExecutable: object.role === "executable", open });
  }
}
