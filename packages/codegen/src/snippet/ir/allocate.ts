import type { Register } from "@bpatch/instruction";
import { SnippetError } from "../error.js";
import type { Program, Step, Temp } from "./steps.js";

/** A register, or the bitwise complement of the number of a slot in the frame. */
export type Home = number;

export interface Allocation {
  readonly homes: readonly Home[];
  readonly registers: readonly Register[];
  readonly slots: number;
}

function forEachTemp({ result, inputs, address }: Step, visit: (temp: Temp) => void): void {
  for (const input of inputs) if (typeof input === "number" && input >= 0) visit(input);
  if (address?.base !== undefined) visit(address.base);
  if (result !== undefined) visit(result);
}

const changesRegisters = ({ kind }: Step) =>
  kind === "call" || kind === "system-call" || kind === "instruction";

/** Linear scan. `pool` is in order of preference. A temp that outlives a call lives in the frame. */
export function allocate({ steps, temps }: Program, pool: readonly Register[]): Allocation {
  const ends = new Array<number>(temps).fill(-1);
  const nextCall = new Array<number>(steps.length);
  for (let at = steps.length - 1, call = Infinity; at >= 0; at--) {
    nextCall[at] = call;
    if (changesRegisters(steps[at])) call = at;
    forEachTemp(steps[at], (temp) => (ends[temp] = Math.max(ends[temp], at)));
  }

  const homes = new Array<Home>(temps);
  const active = new Set<Temp>();
  const taken = new Set<Register>();
  const used = new Set<Register>();
  const freeSlots: Home[] = [];
  let slots = 0;

  const release = (temp: Temp, at: number) => {
    if (ends[temp] !== at || !active.delete(temp)) return;
    if (homes[temp] < 0) freeSlots.push(homes[temp]);
    else taken.delete(homes[temp]);
  };

  steps.forEach((step, at) => {
    if (step.kind === "label" && step.isGotoTarget && active.size > 0) {
      throw new SnippetError("invalid", "a goto cannot lead into the middle of an expression");
    }
    const { result } = step;
    if (result !== undefined && homes[result] === undefined) {
      // A result may take the place of its first input only, which every step reads before it writes.
      const first = step.kind === "load" ? step.address?.base : step.inputs[0];
      if (typeof first === "number" && (step.kind === "load" || !step.address)) release(first, at);
      const register = nextCall[at] < ends[result] ? undefined : pool.find((each) => !taken.has(each));
      homes[result] = register ?? freeSlots.pop() ?? ~slots++;
      if (register !== undefined) {
        taken.add(register);
        used.add(register);
      }
      active.add(result);
    }
    forEachTemp(step, (temp) => release(temp, at));
  });
  return { homes, registers: [...used], slots };
}
