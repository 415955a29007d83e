import { statSync } from "node:fs";
import { type LoadedObject, locateFile } from "@bpatch/proccontrol";
import { Symtab } from "@bpatch/symtab";

/** Processes that map the same file share it, so that attaching again and again takes no more descriptors. */
const opened = new Map<string, WeakRef<Symtab>>();

/** Opens the file behind an object that one of `pids` has, or had, mapped. */
export function openObject(object: LoadedObject, pids: readonly number[]): Symtab {
  const { path, root } = locateFile(object, pids);
  const { dev, ino, size, ctimeNs } = statSync(path, { bigint: true });
  const key = [dev, ino, size, ctimeNs, object.path, root].join(" ");
  const symtab = opened.get(key)?.deref() ?? Symtab.openFile(path, { name: object.path, root });
  for (const [other, reference] of opened) if (!reference.deref()) opened.delete(other);
  opened.set(key, new WeakRef(symtab));
  return symtab;
}
