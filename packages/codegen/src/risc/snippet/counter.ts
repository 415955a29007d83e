import type { CodeBuffer } from "../../emit/index.js";
import type { Counter } from "../../snippet/native.js";
import type { ProbeFacts, Runtime, Site } from "../../snippet/site.js";
import { fitsSigned, type RiscAssembler } from "../assembler.js";
import { Atomics } from "./atomics.js";
import { Frame } from "./frame.js";
import { deadFirst } from "./probe.js";
import type { Processor } from "./processor.js";

/** A counter needs one register for its address, one for its value, and at most one for a store's outcome. */
export function emitCounter<Asm extends RiscAssembler>(
  processor: Processor<Asm>,
  buffer: CodeBuffer,
  { address, size, amount }: Counter,
  { live }: Site,
  redZone: number,
  runtime: Runtime,
): ProbeFacts | undefined {
  if (!fitsSigned(amount, 12) || address % size !== 0) return undefined;
  const add = processor.atomicAdder?.(runtime);
  const kept = processor.changedByCounting(buffer, address).intersection(live.union(processor.alwaysKept));
  const registers = deadFirst(processor.usable, live).slice(0, processor.storesWithStatus && !add ? 3 : 2);
  const [pointer, value] = registers;
  const frame = new Frame(processor, {
    redZone,
    saved: registers.filter((register) => live.has(register)),
    specials: processor.specials.filter((each) => each.registers.intersects(kept)),
    carrier: value,
  });
  const asm = processor.assemblerFor(buffer);
  asm.mayChangeLink = true;
  frame.enter(asm);
  asm.loadAddress(pointer, address, () => value);
  if (add) {
    asm.constant(value, amount);
    add(asm, undefined, value, pointer, size);
  } else {
    let taken = 1;
    const atomics = new Atomics(processor, asm, runtime, () => registers[taken++]);
    atomics.update(pointer, size, (sum) => asm.addImmediate(sum, sum, Number(amount)));
  }
  frame.leave(asm);
  return { stackBytes: frame.drop, callsOut: false };
}
