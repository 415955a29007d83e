import { readFileSync } from "node:fs";
import { createRequire } from "node:module";

interface Exports {
  memory: { buffer: ArrayBuffer };
  demangle_any(pointer: number, length: number): [pointer: number, length: number];
  __wbindgen_malloc(size: number, alignment: number): number;
  __wbindgen_free(pointer: number, size: number, alignment: number): void;
}

declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: Exports };
};

let loaded: Exports | undefined;

/** The package's own loader needs a bundler, so its module is instantiated here. */
function load(): Exports {
  const path = createRequire(import.meta.url).resolve("gecko-profiler-demangle/index_bg.wasm");
  const imports = { "./index_bg.js": { __wbindgen_init_externref_table: () => undefined } };
  return new WebAssembly.Instance(new WebAssembly.Module(readFileSync(path)), imports).exports;
}

/** The readable form of an Itanium C++ or Rust name, or null if it is neither. */
export function demangledText(name: string): string | null {
  const wasm = (loaded ??= load());
  const size = Buffer.byteLength(name);
  try {
    const input = wasm.__wbindgen_malloc(size, 1);
    Buffer.from(wasm.memory.buffer).write(name, input);
    const [output, length] = wasm.demangle_any(input, size);
    const text = Buffer.from(wasm.memory.buffer, output, length).toString();
    wasm.__wbindgen_free(output, length, 1);
    // It answers a name that it cannot read by dropping the underscore.
    return text === name || text === name.slice(1) ? null : text;
  } catch {
    // A trap leaves the module's stack pointer wherever it was.
    loaded = undefined;
    return null;
  }
}
