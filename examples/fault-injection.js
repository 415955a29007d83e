// Makes the Nth allocation that the program's own code asks for fail, to exercise its error handling.
//
//   cc -g -O1 examples/programs/shop.c -o shop && node examples/fault-injection.js 2 ./shop
import { BPatch, BPatch_callAfter, BPatch_subroutine, c } from "bpatch";

const [nth, ...argv] = process.argv.slice(2);
const bpatch = new BPatch();
const app = bpatch.processCreate(argv[0], argv);
const [executable] = app.getImage().getObjects();

const sites = executable
  .modules()
  .flatMap((module) => module.getProcedures())
  .flatMap((fn) => fn.findPoint(BPatch_subroutine))
  .filter((site) => site.getCalledFunctionName() === "malloc" && !site.isTailCall());

const seen = app.malloc("long");
const ENOMEM = 12;
const fail = c`
  if (atomic_add(${seen}, 1) == ${Number(nth)}) {
    free((void *)retval);
    retval = NULL;
    errno = ${ENOMEM};
  }`;
app.insertSnippet(fail, sites, BPatch_callAfter);

app.continueExecution();
await app.waitForExit();
console.log(`the program ended with status ${app.getExitCode()}`);
