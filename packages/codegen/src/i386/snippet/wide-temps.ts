import { i386 } from "@bpatch/instruction";
import type { Program, Step, Temp } from "../../snippet/ir/steps.js";
import { isFloating } from "../../snippet/lower/numbers.js";

/** Whether a step looks at the upper half of an input. */
function readsUpperHalf(step: Step, input: number, isResultWide: boolean): boolean {
  switch (step.kind) {
    case "move":
      return isResultWide;
    case "binary":
      if (isFloating(step.format) || step.operator === "/" || step.operator === "%") return true;
      if (step.operator === "<<" || step.operator === ">>") {
        return input === 0 && (isResultWide || step.operator === ">>");
      }
      return isResultWide;
    case "extend":
    case "store":
    case "modify":
    case "fetch-add":
    case "compare-and-swap":
      return step.size === 8;
    case "call":
      return step.slots[input].size === 8 || step.slots[input].area === "float";
    case "set-register":
      return step.register >= i386.reg.x87;
    default:
      return (step.kind === "branch" && !step.address) || step.kind === "convert";
  }
}

/** The temps whose upper half matters. Most hold an `int` or a pointer, and need half the code. */
export function wideTempsOf({ steps }: Program): ReadonlySet<Temp> {
  const wide = new Set<Temp>();
  for (let known = -1; known < wide.size;) {
    known = wide.size;
    for (let at = steps.length - 1; at >= 0; at--) {
      const step = steps[at];
      const isResultWide = step.result !== undefined && wide.has(step.result);
      step.inputs.forEach((input, index) => {
        if (typeof input === "number" && readsUpperHalf(step, index, isResultWide)) wide.add(input);
      });
    }
  }
  return wide;
}
