import { test } from "uvu";
import * as assert from "uvu/assert";
import { loadNative } from "../src/tracer/native.js";

const { native } = loadNative();
// No number here is an open descriptor or a child's id.
const junk = [
  undefined,
  null,
  "",
  "/no/such/file",
  {},
  [],
  [null],
  [[]],
  () => 0,
  Symbol(),
  true,
  1n,
  2 ** 31 - 1,
];
const functions = Object.entries(native).filter(([, value]) => typeof value === "function");

function attempt(work) {
  try {
    work();
  } catch (error) {
    assert.instance(error, Error);
    return "refused";
  }
}

test("every function refuses a call with no arguments", () => {
  assert.is(functions.length, 11);
  for (const [name, call] of functions) {
    assert.is(
      attempt(() => (name === "Watcher" ? new call() : call())),
      "refused",
      name,
    );
  }
});

test("no pair of arguments crashes the addon", () => {
  for (const [name, call] of functions) {
    for (const first of junk) {
      for (const rest of junk) {
        // With nothing to poll, this would wait for as long as it is told to.
        if (name === "isReadable" && typeof rest === "number") continue;
        const outcome = attempt(() =>
          name === "Watcher" ? new call(first, rest) : call(first, rest, rest, rest, rest, rest),
        );
        if (typeof first !== "number") assert.is(outcome, "refused", `${name} of a ${typeof first}`);
      }
    }
  }
});

test("a watcher's methods refuse another receiver", () => {
  for (const method of ["keepAlive", "close"]) {
    for (const receiver of junk) assert.throws(() => native.Watcher.prototype[method].call(receiver, true));
  }
});

test.run();
