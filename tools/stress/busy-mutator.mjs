// The mutator that is killed: it does all that could leave a program in a bad way, over and over.
// It is plain JavaScript on the built package, because it is started hundreds of times.
import { writeSync } from "node:fs";
import { BPatch, BPatch_atomicAddExpr, BPatch_funcCallExpr, BPatch_stopThreadExpr } from "bpatch";

const pid = Number(process.argv[2]);
const bpatch = new BPatch();
bpatch.registerExitCallback(() => {});
bpatch.registerDynLibraryCallback(() => {});
bpatch.registerPostForkCallback(() => {});
bpatch.registerSignalHandlerCallback(() => {}, ["SIGUSR1"]);

for (let round = 0; ; round++) {
  const app = bpatch.processAttach(null, pid);
  const image = app.getImage();
  const [mix, helper, once] = ["mix", "helper", "compute_once"].map((name) => image.findFunction(name)[0]);
  const call = new BPatch_funcCallExpr(helper, [new BPatch_atomicAddExpr(image.findVariable("hits"), 1)]);
  const blocks = [...mix.getCFG().getAllBasicBlocks()].map((block) => block.findEntryPoint());
  const handles = [
    app.insertSnippet(call, round % 2 ? blocks : mix.findPoint("entry")),
    app.insertSnippet(new BPatch_stopThreadExpr(() => {}), once.findPoint("entry")),
  ];
  app.continueExecution();
  for (let turn = 0; turn < 3; turn++) {
    app.oneTimeCode(call);
    bpatch.pollForStatusChange();
  }
  for (const handle of handles) app.deleteSnippet(handle);
  app.detach();
  // The first round is nearly all compilation, so the clock for the kill starts after it.
  if (round === 0) writeSync(1, "ready\n");
}
