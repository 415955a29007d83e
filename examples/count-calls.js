// Counts the calls of one function.
//
//   node examples/count-calls.js malloc ls -d /
import { BPatch, BPatch_atomicAddExpr, BPatch_entry } from "bpatch";

const [name, ...argv] = process.argv.slice(2);
const bpatch = new BPatch();
const app = bpatch.processCreate(argv[0], argv);
const [target] = app.getImage().findFunction(name);
if (!target) throw new Error(`${argv[0]} has no function ${name}`);

const calls = app.malloc("long");
app.insertSnippet(new BPatch_atomicAddExpr(calls, 1), target.findPoint(BPatch_entry));

app.continueExecution();
await app.waitForExit();
console.log(`${name} was called ${calls.readValue()} times`);
