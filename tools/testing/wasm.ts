import { readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { compile, scratchFolder } from "./fixtures.js";
import { workspaceRoot } from "./programs.js";

/** Modules that others wrote: from Rust, and two from C by Emscripten. */
export const realModules = {
  iced: join(workspaceRoot, "node_modules/iced-x86/iced_x86_bg.wasm"),
  capstone: join(workspaceRoot, "node_modules/capstone-wasm/dist/capstone.wasm"),
  sqlite: join(workspaceRoot, "node_modules/sql.js/dist/sql-wasm.wasm"),
};

/** Compiles C with no library into a module that exports all of its functions. */
export function compileWasm(source: URL, flags: readonly string[] = []): string {
  const linking = ["--target=wasm32", "-nostdlib", "-Wl,--no-entry,--export-all,--allow-undefined"];
  return compile(source, [...linking, ...flags], { compiler: "clang", name: "module.wasm" });
}

/** The WebAssembly Binary Toolkit, as an assembler and as a second opinion. */
export async function loadWabt() {
  const wabt = await createRequire(import.meta.url)("wabt")();
  const features = {
    exceptions: true,
    threads: true,
    tail_call: true,
    extended_const: true,
    annotations: true,
  };
  const folder = scratchFolder();
  let count = 0;
  return {
    /** Gives the module's path. Its text is not validated. */
    assemble(source: string | URL, moreFeatures = {}): string {
      const text = source instanceof URL ? readFileSync(source, "utf8") : source;
      const path = join(folder, `${count++}.wasm`);
      const parsed = wabt.parseWat("text", text, { ...features, ...moreFeatures });
      parsed.resolveNames();
      writeFileSync(path, parsed.toBinary({ write_debug_names: true }).buffer);
      return path;
    },
    disassemble: (bytes: Uint8Array): string =>
      wabt.readWasm(bytes, { ...features, check: false }).toText({}),
    validate: (bytes: Uint8Array): void => wabt.readWasm(Uint8Array.from(bytes), features).validate(features),
  };
}
