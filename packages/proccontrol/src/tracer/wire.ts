// The protocol with the tracer, whose half is native/tracer/wire.h.

// prettier-ignore
const requests = [
  "takeEvents", "attach", "adopt", "awaitLaunch", "watch", "stop", "resume", "pause", "unpause", "kill", "detach",
  "threads", "release", "getRegisters", "setRegisters", "systemCall", "startCall", "abortCall", "commit",
  "setBreakpoints", "keep", "forget", "openGate", "publishIndexes", "shutdown", "runDuring",
] as const;

// prettier-ignore
export const eventKinds = [
  "thread-start", "thread-end", "job-control", "signal", "doorbell", "message", "call-end", "breakpoint", "fork",
  "exec", "exiting", "exit",
] as const;

export type Request = (typeof requests)[number];

/** A list goes as its length and then its items. */
export type Field = number | bigint | boolean | Uint8Array | readonly (Field | Fields)[];

/** Fields that follow one another, as the item of a list. */
export interface Fields {
  readonly fields: readonly Field[];
}

const WORD = 8;
const HALF = 2 ** 32;

function sizeOf(field: Field | Fields): number {
  if (typeof field !== "object") return WORD;
  if (field instanceof Uint8Array) return WORD + field.length;
  const isList = !("fields" in field);
  let size = isList ? WORD : 0;
  for (const item of isList ? field : field.fields) size += sizeOf(item);
  return size;
}

export function encodeRequest(request: Request, fields: readonly Field[]): Uint8Array {
  const body = { fields: [requests.indexOf(request), ...fields] };
  const message = new Uint8Array(WORD + sizeOf(body));
  const view = new DataView(message.buffer);
  let offset = 0;

  function put(field: Field | Fields): void {
    if (typeof field !== "object") {
      view.setBigUint64(offset, BigInt(field), true);
      offset += WORD;
    } else if ("fields" in field) {
      field.fields.forEach(put);
    } else if (field instanceof Uint8Array) {
      put(field.length);
      message.set(field, offset);
      offset += field.length;
    } else {
      put(field.length);
      field.forEach(put);
    }
  }

  put(message.length - WORD);
  put(body);
  return message;
}

export class Reply {
  private readonly view: DataView;
  private offset = 0;

  constructor(private readonly data: Uint8Array) {
    this.view = new DataView(data.buffer, data.byteOffset, data.length);
  }

  get isAtEnd(): boolean {
    return this.offset >= this.data.length;
  }

  number(): number {
    const start = this.skip(WORD);
    return this.view.getUint32(start, true) + this.view.getUint32(start + WORD / 2, true) * HALF;
  }

  bigint(): bigint {
    return this.view.getBigUint64(this.skip(WORD), true);
  }

  flag(): boolean {
    return this.number() !== 0;
  }

  bytes(): Uint8Array {
    const start = this.skip(this.number());
    return this.data.subarray(start, this.offset);
  }

  list<T>(readItem: () => T): T[] {
    return Array.from({ length: this.number() }, readItem);
  }

  /** Reads items up to the end of the reply. */
  rest<T>(readItem: () => T): T[] {
    const items = [];
    while (!this.isAtEnd) items.push(readItem());
    return items;
  }

  private skip(size: number): number {
    return (this.offset += size) - size;
  }
}
