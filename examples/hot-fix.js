// Replaces a function of a running process with one from a library, and leaves the fix in place.
//
//   cc -g -O1 examples/programs/shop.c -o shop && cc -shared -fPIC examples/programs/fix.c -o fix.so
//   ./shop serve                                  # in one terminal; it prices each number that you type
//   node examples/hot-fix.js PID discounted ./fix.so fixed_discounted
import { resolve } from "node:path";
import { BPatch } from "bpatch";

const [pid, oldName, library, newName] = process.argv.slice(2);
const bpatch = new BPatch();
const app = bpatch.processAttach(null, Number(pid));
const find = (name) => app.getImage().findFunction(name)[0];

const isFixed = app.loadLibrary(resolve(library)) && app.replaceFunction(find(oldName), find(newName));
app.detach(true);
console.log(isFixed ? `${oldName} is now ${newName}` : "nothing was replaced");
process.exitCode = isFixed ? 0 : 1;
