import { expectString } from "../library/arguments.js";
import { attempt } from "../library/errors.js";
import { BPatch_addressSpace } from "../space/bpatch-address-space.js";

/** A program in a file. It is instrumented as a process is, and `writeFile` saves the result as a new file. */
export abstract class BPatch_binaryEdit extends BPatch_addressSpace {
  /** Saves the program as it is instrumented now. It can be changed further, and saved again. */
  writeFile(path: string): boolean {
    return attempt(() => this.save(expectString(path, "the path")));
  }

  /** @internal Throws if it fails. Files go through `writeWhole`, so that none is left half-written. */
  abstract save(path: string): void;
}
