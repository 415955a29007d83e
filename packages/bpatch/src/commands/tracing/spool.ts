import { closeSync, mkdtempSync, openSync, readSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Batch } from "../../events/ring.js";
import type { Keeper } from "../../events/stream.js";

/** So much stays in memory; a longer trace goes on in a file. */
const MEMORY_BYTES = 1 << 20;

interface Entry {
  readonly deliver: (copy: Batch) => void;
  readonly length: number;
  readonly bytes?: Uint8Array;
}

/** Keeps records raw, so that the program does not wait while they are put into words. */
export class Spool {
  private readonly entries: Entry[] = [];
  private kept = 0;
  private descriptor?: number;

  readonly keep: Keeper = (batch, deliver) => {
    const bytes = new Uint8Array(batch.buffer, batch.byteOffset, batch.byteLength);
    const fits = (this.kept += bytes.length) <= MEMORY_BYTES;
    if (!fits) writeFileSync((this.descriptor ??= openNamelessFile()), bytes);
    this.entries.push({ deliver, length: bytes.length, bytes: fits ? bytes.slice() : undefined });
  };

  replay(): void {
    let position = 0;
    for (const { deliver, length, bytes } of this.entries) {
      const copy = bytes ?? new Uint8Array(length);
      if (!bytes && this.descriptor !== undefined)
        position += readSync(this.descriptor, copy, 0, length, position);
      deliver(new DataView(copy.buffer));
    }
    if (this.descriptor !== undefined) closeSync(this.descriptor);
  }
}

function openNamelessFile(): number {
  const folder = mkdtempSync(join(tmpdir(), "bpatch-"));
  const descriptor = openSync(join(folder, "spool"), "w+");
  rmSync(folder, { recursive: true });
  return descriptor;
}
