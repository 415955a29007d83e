import assert from "node:assert/strict";
import {
  BPatch,
  BPatch_atomicAddExpr,
  BPatch_funcCallExpr,
  type BPatch_process,
  type BPatchSnippetHandle,
} from "bpatch";
import { compileScenarios, Running, until } from "test-support";

/** Long enough for the full runs on a slow machine. */
export const TIME_LIMIT_SECONDS = 1800;

export const targetProgram = () =>
  compileScenarios(new URL("target.c", import.meta.url), [`-DLIFE_SECONDS=${TIME_LIMIT_SECONDS}`]);

export const startTarget = (scenario: string) =>
  new Running(targetProgram(), [scenario], { timeout: TIME_LIMIT_SECONDS * 1000 }).ready();

/** Lets a target end, which it does well only if every one of its own checks has held. */
export async function expectUnharmed(target: Running): Promise<void> {
  until(() => !target.isTraced);
  target.send();
  assert.deepEqual([await target.ended, target.output.lines], [0, ["ready", "unharmed"]]);
}

/** Any error that would only have been printed fails the run. */
export async function withMutator<T>(work: (bpatch: BPatch) => T | Promise<T>): Promise<T> {
  const bpatch = new BPatch();
  const errors: string[] = [];
  bpatch.registerErrorCallback((_severity, _number, [message]) => errors.push(message));
  try {
    const result = await work(bpatch);
    assert.deepEqual(errors, []);
    return result;
  } finally {
    bpatch.dispose();
  }
}

/** Inserts one of several kinds of probe, so that the function is patched in place and moved by turns. */
export function probe(app: BPatch_process, variant: number): BPatchSnippetHandle {
  const image = app.getImage();
  const [mix] = image.findFunction("mix");
  const count = new BPatch_atomicAddExpr(image.findVariable("hits")!, 1);
  const call = new BPatch_funcCallExpr(image.findFunction("helper")[0], [count]);
  const blocks = () => [...mix.getCFG().getAllBasicBlocks()].map((block) => block.findEntryPoint());
  const places = [() => mix.findPoint("entry"), () => mix.findPoint("exit"), blocks];
  return app.insertSnippet(variant % 2 ? call : count, places[variant % places.length]());
}
