// probe.cjs counter|probe_leaf|probe_opaque|no-fpr PROGRAM ARG...: one probe at the entry of step().
const { BPatch, BPatch_arithExpr, BPatch_funcCallExpr } = require("bpatch");

const [kind, ...argv] = process.argv.slice(2);
const bpatch = new BPatch();
bpatch.setSaveFPR(kind !== "no-fpr");
const app = bpatch.processCreate(argv[0], argv);
const image = app.getImage();
const hits = image.findVariable("hits");
const snippet =
  kind === "counter"
    ? new BPatch_arithExpr("assign", hits, new BPatch_arithExpr("plus", hits, 1))
    : new BPatch_funcCallExpr(image.findFunction(kind === "no-fpr" ? "probe_opaque" : kind)[0], []);
app.insertSnippet(snippet, image.findFunction("step")[0].findPoint("entry"));
app.continueExecution();
while (!app.isTerminated()) bpatch.waitForStatusChange();
