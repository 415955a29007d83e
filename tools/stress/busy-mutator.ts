// The mutator that is killed: it does all that could leave a program in a bad way, over and over.
import { writeSync } from "node:fs";
import { BPatch, BPatch_funcCallExpr, BPatch_stopThreadExpr } from "bpatch";
import { probe } from "./target.js";

const pid = Number(process.argv[2]);
const bpatch = new BPatch();
bpatch.registerExitCallback(() => {});
bpatch.registerDynLibraryCallback(() => {});
bpatch.registerPostForkCallback(() => {});
bpatch.registerSignalHandlerCallback(() => {}, ["SIGUSR1"]);

for (let round = 0; ; round++) {
  const app = bpatch.processAttach(null, pid);
  const [helper] = app.getImage().findFunction("helper");
  const [once] = app.getImage().findFunction("compute_once");
  const handles = [
    probe(app, round),
    app.insertSnippet(new BPatch_stopThreadExpr(() => {}), once.findPoint("entry")),
  ];
  app.continueExecution();
  for (let turn = 0; turn < 3; turn++) {
    app.oneTimeCode(new BPatch_funcCallExpr(helper, [round]));
    bpatch.pollForStatusChange();
  }
  for (const handle of handles) app.deleteSnippet(handle);
  app.detach();
  // The first round is nearly all compilation, so the clock for the kill starts after it.
  if (round === 0) writeSync(1, "ready\n");
}
