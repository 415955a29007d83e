import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";

// The packages' own loaders are asynchronous, so their modules are instantiated here. The names of imports and
// exports are minified, and hold for the exact versions that we depend on.

declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: Record<string, unknown> };
};

interface Memory {
  readonly buffer: ArrayBuffer;
}

interface Capstone {
  readonly memory: Memory;
  readonly initialize: () => void;
  readonly malloc: (size: number) => number;
  readonly open: (architecture: number, mode: number, handleAt: number) => number;
  readonly disassemble: (
    handle: number,
    code: number,
    size: number,
    address: bigint,
    count: number,
    resultAt: number,
  ) => number;
  readonly free: (instructions: number, count: number) => void;
}

type Imports = (memory: () => Memory) => Record<string, (...values: number[]) => unknown>;

export interface Build {
  readonly packageName: string;
  readonly exports: Readonly<Record<keyof Capstone, string>>;
  readonly imports: Imports;
}

/** One instruction is decoded at a time, so the heap never has to grow. */
const refuse = () => 0;

export const capstoneWasm: Build = {
  packageName: "capstone-wasm",
  exports: { memory: "c", initialize: "d", open: "i", disassemble: "l", free: "m", malloc: "x" },
  imports: (memory) => ({
    a: refuse,
    b: (to, from, size) => new Uint8Array(memory().buffer).copyWithin(to, from, from + size),
  }),
};

const BAD_FILE = 8;

export const capstoneJs: Build = {
  packageName: "@alexaltea/capstone-js",
  exports: { memory: "d", initialize: "e", open: "j", disassemble: "m", free: "n", malloc: "z" },
  imports: () => ({ a: () => BAD_FILE, b: refuse, c: () => BAD_FILE }),
};

function load({ packageName, exports, imports }: Build): Capstone {
  const folder = dirname(createRequire(import.meta.url).resolve(packageName));
  const module = new WebAssembly.Module(readFileSync(join(folder, "capstone.wasm")));
  const instance = new WebAssembly.Instance(module, { a: imports(() => capstone.memory) });
  const named = Object.entries(exports).map(([name, letter]) => [name, instance.exports[letter]]);
  const capstone = Object.fromEntries(named) as Capstone;
  capstone.initialize();
  return capstone;
}

/** Offsets in `cs_insn`. */
const MNEMONIC = 42;
const OPERANDS = 74;
const ROOM_FOR_CODE = 8;

export type Disassembler = (bytes: Uint8Array, address: number) => string | null;

function open(build: Build, architecture: number, mode: number): Disassembler {
  const capstone = load(build);
  const heap = Buffer.from(capstone.memory.buffer);
  const resultAt = capstone.malloc(4);
  const codeAt = capstone.malloc(ROOM_FOR_CODE);
  const error = capstone.open(architecture, mode, resultAt);
  if (error !== 0) throw new Error(`${build.packageName} cannot be opened: error ${error}`);
  const handle = heap.readUInt32LE(resultAt);
  const textAt = (at: number) => heap.toString("latin1", at, heap.indexOf(0, at));
  return (bytes, address) => {
    heap.set(bytes, codeAt);
    if (capstone.disassemble(handle, codeAt, bytes.length, BigInt(address), 1, resultAt) === 0) return null;
    const found = heap.readUInt32LE(resultAt);
    const text = `${textAt(found + MNEMONIC)} ${textAt(found + OPERANDS)}`.trimEnd();
    capstone.free(found, 1);
    return text;
  };
}

/** Takes tens of milliseconds to load, and so waits for its first use. */
export function disassembler(build: Build, architecture: number, mode: number): Disassembler {
  let opened: Disassembler | undefined;
  return (bytes, address) => (opened ??= open(build, architecture, mode))(bytes, address);
}
