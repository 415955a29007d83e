// `npm run check:symbols [-- FOLDER...]`: every ELF file under some folders lists the same symbols as readelf.
import { closeSync, openSync, readdirSync, readSync } from "node:fs";
import { join } from "node:path";
import { Symtab } from "@bpatch/symtab";
import { checkSymbols } from "./readelf.js";

function isElf(path) {
  const [descriptor, magic] = [openSync(path, "r"), Buffer.alloc(4)];
  readSync(descriptor, magic);
  closeSync(descriptor);
  return magic.toString("latin1") === "\x7fELF";
}

function* filesUnder(folder) {
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    if (entry.isDirectory()) yield* filesUnder(join(folder, entry.name));
    else if (entry.isFile()) yield join(folder, entry.name);
  }
}

// A function of its own: as esbuild compiles `using`, an error in one round of a loop is thrown in all later ones.
function check(path) {
  using file = Symtab.openFile(path);
  checkSymbols(file);
}

const total = { passed: 0, failed: 0 };
for (const folder of process.argv.length > 2 ? process.argv.slice(2) : ["/usr/bin", "/usr/lib"]) {
  for (const path of filesUnder(folder)) {
    if (!isElf(path)) continue;
    try {
      check(path);
      total.passed++;
    } catch (error) {
      console.log(`${path}: ${error.message} ${error.details ?? ""}`);
      total.failed++;
    }
  }
}
console.log(`${total.passed} passed, ${total.failed} failed`);
process.exitCode = total.failed > 0 ? 1 : 0;
