// Shows how often each loop of a function is entered, and how many iterations it makes.
//
//   cc -g -O1 examples/programs/shop.c -o shop && node examples/loop-profiler.js total_value ./shop
import { BPatch, BPatch_locLoopEntry, BPatch_locLoopStartIter, c } from "bpatch";

const [name, ...argv] = process.argv.slice(2);
const bpatch = new BPatch();
const app = bpatch.processCreate(argv[0], argv);
const graph = app.getImage().findFunction(name)[0].getCFG();

function counterAt(location, loop) {
  const counter = app.malloc("long");
  app.insertSnippet(c`atomic_add(${counter}, 1)`, graph.findLoopInstPoints(location, loop));
  return counter;
}

const flatten = (node) => node.children.flatMap((child) => [child, ...flatten(child)]);

app.beginInsertionSet();
const profiles = flatten(graph.getLoopTree()).map((node) => ({
  name: node.name(),
  entries: counterAt(BPatch_locLoopEntry, node.loop),
  iterations: counterAt(BPatch_locLoopStartIter, node.loop),
}));
app.finalizeInsertionSet(true);

app.continueExecution();
await app.waitForExit();
for (const { name, entries, iterations } of profiles) {
  console.log(`${name}: entered ${entries.readValue()} times, ${iterations.readValue()} iterations`);
}
