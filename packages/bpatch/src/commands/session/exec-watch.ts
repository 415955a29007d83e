import type { BPatch_object } from "../../image/index.js";
import { functionsNamed } from "../../image/search.js";
import type { BPatch_process } from "../../process/index.js";
import { BPatch_stopThreadExpr } from "../../snippets/index.js";
import type { BPatchSnippetHandle } from "../../space/index.js";

/** Most programs cannot, and the time that instrumenting their C library takes is saved. */
function mayExec(object: BPatch_object): boolean {
  const { symtab, isExecutable } = object.mapped;
  if (!object.isOutsideCLibrary) return isExecutable;
  const names = symtab.sectionData(".dynstr");
  return (
    !names ||
    ["execl", "execv"].some((name) =>
      Buffer.from(names.buffer, names.byteOffset, names.length).includes(name),
    )
  );
}

const watches = new WeakMap<BPatch_process, ExecWatch>();

/** An exec takes a program's memory with it, so results that are kept there have to be gathered just before. */
export class ExecWatch {
  private handle: BPatchSnippetHandle | null;

  constructor(
    private readonly app: BPatch_process,
    private readonly gather: () => void,
    parent?: ExecWatch,
  ) {
    this.handle = parent?.handle ? app.getInheritedSnippet(parent.handle) : null;
    watches.set(app, this);
  }

  /** Call it again whenever a library has been loaded. */
  start(): void {
    const { app } = this;
    if (this.handle || !app.getImage().getObjects().some(mayExec)) return;
    const library = app
      .getImage()
      .getObjects()
      .filter((object) => !object.isOutsideCLibrary);
    const functions = ["execve", "execveat", "fexecve"].flatMap((name) =>
      functionsNamed(library, name).slice(0, 1),
    );
    const points = functions.filter((fn) => !fn.parsed.isGo).map((fn) => fn.pointAt({ kind: "entry" }));
    const gather = new BPatch_stopThreadExpr((point) =>
      watches.get(point.fn.object.image.getProcess())?.gather(),
    );
    this.handle = app.insertSnippet(gather, points, "callBefore", "lastSnippet");
  }

  stop(): void {
    if (this.handle) this.app.deleteSnippet(this.handle);
    this.handle = null;
  }
}
