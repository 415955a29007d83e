import {
  BPatch_atomicAddExpr,
  BPatch_funcCallExpr,
  type BPatch_process,
  type SnippetLike,
} from "../../src/index.js";

export const functionOf = (app: BPatch_process, name: string) => app.getImage().findFunction(name)[0];

export const entryOf = (app: BPatch_process, name: string) => functionOf(app, name).findPoint("entry");

export const callOf = (app: BPatch_process, name: string, ...args: SnippetLike[]) =>
  new BPatch_funcCallExpr(functionOf(app, name), args);

export const globalOf = (app: BPatch_process, name: string) => app.getImage().findVariable(name)!;

/** Counts the calls of a function from now on. */
export function count(app: BPatch_process, name: string, calls = app.malloc("long long")) {
  app.insertSnippet(new BPatch_atomicAddExpr(calls, 1), entryOf(app, name));
  return calls;
}
