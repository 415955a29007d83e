// api-surface.json lists every class, method and constant of the Dyninst 5.2 Programmer's Guide.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { test } from "uvu";
import * as assert from "uvu/assert";
import * as source from "bpatch";

const { classes, constants } = JSON.parse(readFileSync(new URL("api-surface.json", import.meta.url), "utf8"));
const built = createRequire(import.meta.url)("../../dist/index.cjs");

for (const [name, api] of Object.entries({ source, built })) {
  test(`each class and method is exported (${name})`, () => {
    const missing = Object.entries(classes).flatMap(([type, methods]) =>
      typeof api[type] === "function"
        ? methods
            .filter((method) => typeof api[type].prototype[method] !== "function")
            .map((method) => `${type}.${method}`)
        : type,
    );
    assert.equal(missing, []);
  });

  test(`each constant is its own name, less any BPatch_ (${name})`, () => {
    assert.equal(
      constants.filter((constant) => api[constant] !== constant.replace(/^BPatch_/, "")),
      [],
    );
  });
}

test.run();
