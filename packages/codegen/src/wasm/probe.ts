import { SnippetError } from "../snippet/error.js";
import { Lowering } from "../snippet/lower/lowering.js";
import type { Runtime } from "../snippet/site.js";
import { type Host, StepEmitter } from "./emitter.js";
import { type WasmProbe, WasmSite } from "./site.js";
import type { WasmStorage } from "./storage.js";

const refusing = (problem: string) => (): never => {
  throw new SnippetError("unsupported", problem);
};

const runtimeOf = (storage: WasmStorage): Runtime => ({
  // Lowering's own guard needs a machine's stack pointer, so `emitProbe` writes another.
  switches: { recursive: true, saveFloatState: false, stackFrames: false, merge: false },
  constant: (bytes) => storage.intern(bytes),
  storage: refusing("WebAssembly has no threads that a snippet can tell apart"),
  threadIndexes: refusing("WebAssembly has no threads that a snippet can tell apart"),
  doorbellGate: refusing("a WebAssembly module has no mutator to stop for; call an import"),
  effectsOf: () => undefined,
  threads: () => ({ library: "none", hasThreadPointer: false }),
  processorFeatures: () => new Set(),
});

/** Writes a snippet for its place. The operands that it uses there are kept in locals while it runs. */
export function emitProbe(host: Host, probe: WasmProbe): void {
  const { asm, locals, fn } = host;
  const { project } = host.draft;
  const site = new WasmSite(project.module, fn, locals, probe);
  const lowering = new Lowering(site, runtimeOf(project.storage), site.site);
  lowering.snippet(probe.snippet);
  const { steps } = lowering.out;
  const isGuarded = probe.guarded && steps.some(({ kind }) => kind === "call");

  for (const { local } of site.spilled.toReversed()) asm.code`local.set ${local}`;
  if (isGuarded) asm.code`global.get ${project.guard} i64.eqz if void`;
  new StepEmitter(host, steps, isGuarded).emit();
  if (isGuarded) asm.code`end`;
  for (const { local, type } of site.spilled) {
    asm.code`local.get ${local}`;
    locals.giveBack(local, type);
  }
}
