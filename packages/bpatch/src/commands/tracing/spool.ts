import { closeSync, mkdtempSync, openSync, readSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const CHUNK_BYTES = 1 << 20;
const HEADER_BYTES = 8;

export interface Replayable {
  readonly words: number;
  handle(view: DataView, offset: number, pid: number): void;
}

/** Keeps records raw, in a file with no name, so that the program does not wait while they are put into words. */
export class Spool {
  private readonly kinds: Replayable[] = [];
  private readonly chunk = Buffer.alloc(CHUNK_BYTES);
  private readonly view = new DataView(this.chunk.buffer, this.chunk.byteOffset, CHUNK_BYTES);
  private readonly lengths: number[] = [];
  private used = 0;
  private descriptor?: number;

  /** Gives the function that stores a record of this kind. */
  recorder(kind: Replayable): Replayable["handle"] {
    const [index, length] = [this.kinds.push(kind) - 1, 8 * kind.words];
    return (source, offset, pid) => {
      if (this.used + HEADER_BYTES + length > CHUNK_BYTES) this.writeChunk();
      const { view, used } = this;
      view.setUint32(used, index, true);
      view.setUint32(used + 4, pid, true);
      for (let at = 0; at < length; at += 4)
        view.setInt32(used + HEADER_BYTES + at, source.getInt32(offset + at, true), true);
      this.used += HEADER_BYTES + length;
    };
  }

  replay(): void {
    if (this.descriptor === undefined) return this.replayChunk(this.used);
    this.writeChunk();
    let position = 0;
    for (const length of this.lengths) {
      readSync(this.descriptor, this.chunk, 0, length, position);
      position += length;
      this.replayChunk(length);
    }
    closeSync(this.descriptor);
  }

  private replayChunk(length: number): void {
    const { view } = this;
    for (let at = 0; at < length;) {
      const kind = this.kinds[view.getUint32(at, true)];
      kind.handle(view, at + HEADER_BYTES, view.getUint32(at + 4, true));
      at += HEADER_BYTES + 8 * kind.words;
    }
  }

  private writeChunk(): void {
    if (this.descriptor === undefined) {
      const folder = mkdtempSync(join(tmpdir(), "bpatch-"));
      this.descriptor = openSync(join(folder, "spool"), "w+");
      rmSync(folder, { recursive: true });
    }
    writeFileSync(this.descriptor, this.chunk.subarray(0, this.used));
    this.lengths.push(this.used);
    this.used = 0;
  }
}
