import type { BPatch_object } from "../../image/index.js";
import { functionsNamed } from "../../image/search.js";
import type { BPatch_process } from "../../process/index.js";
import { BPatch_stopThreadExpr } from "../../snippets/index.js";
import type { BPatchSnippetHandle } from "../../space/index.js";

/** The C library's functions that make the system call, and how the names of those that lead to each begin. */
const ways = { execve: ["execl", "execv"], execveat: ["execveat"], fexecve: ["fexecve"] };

/** Most programs import none of them, which saves the time that instrumenting the C library takes. */
function mayImport(object: BPatch_object, prefixes: readonly string[]): boolean {
  const { symtab, isExecutable } = object.mapped;
  if (!object.isOutsideCLibrary) return isExecutable;
  const imported = symtab.importedNames().join(" ");
  return symtab.dynamicEntries.length === 0 || prefixes.some((prefix) => imported.includes(prefix));
}

const watches = new WeakMap<BPatch_process, ExecWatch>();

/** An exec takes a program's memory with it, so results that are kept there have to be gathered just before. */
export class ExecWatch {
  private readonly handles = new Map<string, BPatchSnippetHandle | null>();

  constructor(
    private readonly app: BPatch_process,
    private readonly gather: () => void,
    parent?: ExecWatch,
  ) {
    for (const [name, handle] of parent?.handles ?? [])
      this.handles.set(name, handle && app.getInheritedSnippet(handle));
    watches.set(app, this);
  }

  /** Call it again whenever a library has been loaded. */
  start(): void {
    const { app, handles } = this;
    const objects = app.getImage().getObjects();
    const library = objects.filter((object) => !object.isOutsideCLibrary);
    const gather = new BPatch_stopThreadExpr((point) =>
      watches.get(point.fn.object.image.getProcess())?.gather(),
    );
    for (const [name, prefixes] of Object.entries(ways)) {
      if (handles.has(name) || !objects.some((object) => mayImport(object, prefixes))) continue;
      const entry = functionsNamed(library, name).at(0)?.pointAt({ kind: "entry" });
      handles.set(name, entry ? app.insertSnippet(gather, entry, "callBefore", "lastSnippet") : null);
    }
  }

  stop(): void {
    for (const handle of this.handles.values()) if (handle) this.app.deleteSnippet(handle);
    this.handles.clear();
  }
}
