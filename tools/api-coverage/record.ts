// Loaded before a test: notes each documented method that the test's own code calls.
import { appendFileSync, readFileSync } from "node:fs";
import * as api from "bpatch";

const surface = new URL("../../packages/bpatch/test/surface/api-surface.json", import.meta.url);
const { classes } = JSON.parse(readFileSync(surface, "utf8"));
const called = new Set();

for (const [type, methods] of Object.entries(classes)) {
  const subclasses = Object.values(api).filter(
    (each) => each === api[type] || each.prototype instanceof api[type],
  );
  for (const { prototype } of subclasses) {
    for (const method of methods) {
      const [name, original] = [`${type}.${method}`, prototype[method]];
      prototype[method] = function (...args) {
        const caller = called.has(name)
          ? undefined
          : new Error().stack
              .split("\n")
              .slice(1)
              .find((line) => !line.includes("api-coverage"));
        if (/\/test\/|\/testsuite\/src\//.test(caller ?? "")) {
          called.add(name);
          appendFileSync(process.env.BPATCH_CALLED_FILE, `${name}\n`);
        }
        return original.apply(this, args);
      };
    }
  }
}
