// graphs.cjs FILE: builds every flow graph.
const { CodeObject } = require("@bpatch/parse");

const functions = CodeObject.openFile(process.argv[2]).functions();
const blocks = functions.reduce((sum, fn) => sum + fn.graph.blockCount, 0);
console.log(
  `functions=${functions.length} blocks=${blocks} megabytes=${Math.round(process.resourceUsage().maxRSS / 1024)}`,
);
