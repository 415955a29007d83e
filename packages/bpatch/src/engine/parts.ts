import type { AddressSpace } from "../space/address-space.js";
import { CodeHeap } from "./code-heap.js";
import { Installer } from "./installer.js";
import { Ledger } from "./ledger.js";
import { Legacy } from "./legacy.js";
import { Support } from "./support.js";
import { Unwinding } from "./unwinding.js";

/** The state of an engine. */
export interface Parts {
  readonly memory: AddressSpace;
  readonly code: CodeHeap;
  readonly support: Support;
  readonly ledger: Ledger;
  readonly installer: Installer;
  readonly legacy: Legacy;
  readonly unwinding: Unwinding;
}

/** With a parent, the memory is a copy of the parent's, as after a fork. */
export function partsFor(memory: AddressSpace, parent?: Parts): Parts {
  const code = parent?.code.fork(memory) ?? new CodeHeap(memory);
  const support = parent?.support.fork(memory) ?? new Support(memory);
  return {
    memory,
    code,
    support,
    ledger: parent?.ledger.fork() ?? new Ledger(),
    installer: parent?.installer.fork(memory, code) ?? new Installer(memory, code),
    legacy: new Legacy(memory),
    unwinding: new Unwinding(memory, code, support.heap, parent?.unwinding),
  };
}
