// Has the program print the address and size of each load and store of one function.
//
//   cc -g -O1 examples/programs/shop.c -o shop && node examples/memory-accesses.js restock ./shop
import {
  BPatch,
  BPatch_bytesAccessedExpr,
  BPatch_effectiveAddressExpr,
  BPatch_funcCallExpr,
  BPatch_ifMachineConditionExpr,
  BPatch_opLoad,
  BPatch_opStore,
} from "bpatch";

const [name, ...argv] = process.argv.slice(2);
const bpatch = new BPatch();
const app = bpatch.processCreate(argv[0], argv);
const image = app.getImage();
const [target] = image.findFunction(name);
const [printf] = image.findFunction("printf");

for (const point of target.findPoint([BPatch_opLoad, BPatch_opStore])) {
  const format = `${point.getMemoryAccess().isAStore_NP() ? "store" : "load"} of %d bytes at %p\n`;
  const print = new BPatch_funcCallExpr(printf, [
    format,
    new BPatch_bytesAccessedExpr(),
    new BPatch_effectiveAddressExpr(),
  ]);
  // A conditional move that does not happen is no access.
  app.insertSnippet(new BPatch_ifMachineConditionExpr(print), point);
}

app.continueExecution();
await app.waitForExit();
