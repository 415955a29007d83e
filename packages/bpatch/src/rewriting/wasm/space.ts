import type { WasmRewriter } from "@bpatch/codegen";
import type { Symtab } from "@bpatch/symtab";
import { fail } from "../../library/errors.js";
import type { AddressSpace, Mapping, PausedThread } from "../../space/address-space.js";
import { MappedObject } from "../../space/mapped-object.js";
import { WasmInstrumenter } from "./instrumenter.js";

const notPatched = (): never => fail("unsupported", "a WebAssembly module's code is not in its memory");

/** A module's memory and globals as they are when it starts. Its code has addresses of its own, which overlap these. */
export class WasmSpace implements AddressSpace {
  readonly instrumenter: WasmInstrumenter;
  /** A global may be the last thing that there is to read. */
  readonly pageSize = 8;
  private readonly object: MappedObject;

  constructor(
    symtab: Symtab,
    private readonly rewriter: WasmRewriter,
  ) {
    const extent = { bias: 0, start: 0, end: rewriter.module.code.length };
    this.object = new MappedObject({ path: symtab.name, isExecutable: true, ...extent, open: () => symtab });
    this.instrumenter = new WasmInstrumenter(this, rewriter);
  }

  objects(): readonly MappedObject[] {
    return [this.object];
  }

  checkUsable(): void {
    // The module was read whole, and cannot go away.
  }

  read(address: number, size: number): Uint8Array {
    return this.rewriter.storage.read(address, size);
  }

  write(address: number, bytes: Uint8Array): void {
    this.rewriter.storage.write(address, bytes);
  }

  mappings(): readonly Mapping[] {
    const { memory } = this.rewriter.module;
    return memory
      ? [{ start: 0, end: memory.size, isWritable: true, isExecutable: false, isAnonymous: true }]
      : [];
  }

  whilePaused<T>(work: (threads: readonly PausedThread[]) => T): T {
    return work([]);
  }

  readonly commit = notPatched;
  readonly map = notPatched;
  readonly unmap = notPatched;
  readonly openGate = notPatched;
  readonly watchUnload = notPatched;
  readonly resolveIndirect = notPatched;
}
