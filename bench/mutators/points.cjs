// points.cjs COUNT PROGRAM [FUNCTION]: the time and memory that a counter at so many blocks takes to insert.
const { BPatch, BPatch_atomicAddExpr } = require("bpatch");

const [count, program, only] = process.argv.slice(2);
const bpatch = new BPatch();
const app = bpatch.processCreate(program);
const image = app.getImage();
const functions = only
  ? image.findFunction(only)
  : image.getObjects()[0].modules().at(-1).getProcedures(true);
const [started, before] = [performance.now(), process.resourceUsage().maxRSS];
const points = [];
for (const fn of functions) {
  if (points.length >= count) break;
  if (fn.isInstrumentable())
    for (const block of fn.getCFG().getAllBasicBlocks()) points.push(block.findEntryPoint());
}
app.beginInsertionSet();
app.insertSnippet(new BPatch_atomicAddExpr(app.malloc("long"), 1), points.slice(0, count));
app.finalizeInsertionSet(false);
const megabytes = (process.resourceUsage().maxRSS - before) / 1024;
console.log(
  `points=${Math.min(points.length, count)} ms=${(performance.now() - started).toFixed(1)} megabytes=${megabytes.toFixed(0)}`,
);
