import type { Expr } from "@bpatch/codegen";
import { Symtab } from "@bpatch/symtab";
import { expectString } from "../../library/arguments.js";
import { attempt } from "../../library/errors.js";
import { BPatch_binaryEdit } from "../binary-edit.js";
import { withFile } from "../files.js";
import { FileSpace } from "./memory/file-space.js";
import { saveFiles } from "./output/save.js";

/** An ELF executable or library that is being rewritten. */
export class ElfEdit extends BPatch_binaryEdit {
  private initializer: number | undefined;

  constructor(readonly files: FileSpace) {
    super(files);
  }

  static open(path: string, openDependencies: boolean): ElfEdit {
    const symtab = withFile("read", path, () => Symtab.openFile(path));
    try {
      return new ElfEdit(new FileSpace(symtab, path, openDependencies));
    } catch (error) {
      symtab.dispose();
      throw error;
    }
  }

  loadLibrary(name: string): boolean {
    return attempt(() => this.files.addLibrary(expectString(name, "the library's name")));
  }

  /** Has a snippet run as soon as the file has been loaded. For one snippet only. */
  runAtStart(snippet: Expr): void {
    const { symtab, object } = this.files.primary;
    const entry = object.isExecutable ? symtab.entry : symtab.initializers().at(0);
    if (entry === undefined) this.initializer = this.engine.standalone(snippet).entry - object.bias;
    else this.engine.hook({ object, parsed: object.code.functionAt(entry) }, { kind: "entry" }, snippet);
  }

  save(path: string): void {
    saveFiles(this.files, this.engine, path, this.initializer);
  }
}
