import { type Register, RegisterSet } from "@bpatch/instruction";
import type { CodeBuffer } from "../../emit/index.js";
import { SnippetError } from "../../snippet/error.js";
import { allocate, type Allocation } from "../../snippet/ir/allocate.js";
import type { Needs } from "../../snippet/ir/needs.js";
import type { Program } from "../../snippet/ir/steps.js";
import type { Surroundings } from "../../snippet/native.js";
import type { ProbeFacts, Runtime } from "../../snippet/site.js";
import type { RiscAssembler } from "../assembler.js";
import { Emitter } from "./emitter.js";
import { Frame, type FramePlan } from "./frame.js";
import { Operands, SPARES } from "./operands.js";
import type { Processor } from "./processor.js";

/** The candidates that cost nothing to use come first. */
export const deadFirst = (candidates: readonly Register[], live: RegisterSet): Register[] => [
  ...candidates.filter((each) => !live.has(each)),
  ...candidates.filter((each) => live.has(each)),
];

const isSame = <Asm>(a: FramePlan<Asm>, b: FramePlan<Asm>) =>
  a.saved.length === b.saved.length &&
  a.specials.length === b.specials.length &&
  a.hasWork === b.hasWork &&
  a.floatBytes === b.floatBytes &&
  a.vectorBytes === b.vectorBytes;

/** Writes a program between code that saves and restores just what it changes and the site needs. */
export class ProbeWriter<Asm extends RiscAssembler> {
  private readonly live: RegisterSet;
  private readonly allocation: Allocation;
  private readonly spares: readonly Register[];
  private readonly floatScratch: readonly Register[];

  constructor(
    private readonly processor: Processor<Asm>,
    private readonly buffer: CodeBuffer,
    private readonly program: Program,
    private readonly needs: Needs,
    private readonly surroundings: Surroundings,
    private readonly runtime: Runtime,
  ) {
    const { accessed } = needs;
    this.live = surroundings.live.union(accessed).union(processor.alwaysKept);
    // A register that the steps read is better left alone, but its home in the frame can stand in for it.
    const isRun = program.steps.some(({ kind }) => kind === "instruction");
    const free = deadFirst(
      processor.usable.filter((each) => !accessed.has(each)),
      this.live,
    );
    const pool = isRun ? free : [...free, ...processor.usable.filter((each) => accessed.has(each))];
    const floats = deadFirst(
      processor.floatScratch.filter((each) => !accessed.has(each)),
      this.live,
    );
    if (pool.length < SPARES || (needs.computesWithFloats && floats.length < 2)) {
      throw new SnippetError("unsupported", "the snippet leaves too few registers to compute in");
    }
    this.allocation = allocate(program, pool.slice(0, -SPARES));
    this.spares = pool.filter((each) => !this.allocation.registers.includes(each));
    this.floatScratch = needs.computesWithFloats ? floats.slice(0, 2) : [];
  }

  /** What the code changes depends on its frame, and the frame on that, so it is written until the two agree. */
  write(): ProbeFacts {
    const { buffer, needs } = this;
    const start = buffer.offset;
    let changed = RegisterSet.from(this.allocation.registers);
    let plan = this.planFor(changed, { hasWork: false, vectorBytes: 0 });
    for (let hasFarLabels = false; ; buffer.truncate(start)) {
      const asm = this.processor.assemblerFor(buffer);
      asm.hasFarLabels = hasFarLabels;
      asm.mayChangeLink = true;
      const frame = new Frame(this.processor, plan);
      const { used, room, jumpBytes } = this.emit(asm, frame);
      changed = changed.union(used);
      plan = this.planFor(changed, room);
      hasFarLabels ||= buffer.offset - start >= asm.conditionalReach;
      if (!isSame(plan, frame.plan) || hasFarLabels !== asm.hasFarLabels) continue;
      const callsOut = needs.callsFunctions || needs.makesSystemCalls || jumpBytes > 0;
      return { stackBytes: Math.max(frame.drop, jumpBytes), callsOut };
    }
  }

  private emit(asm: Asm, frame: Frame<Asm>) {
    const { processor, runtime, live, floatScratch } = this;
    const operands = new Operands(processor, asm, frame, this.allocation.homes, this.spares);
    const { spare } = operands;
    const vectors = processor.vectorsFor(asm, runtime, this.surroundings.convention);
    const floats =
      floatScratch.length > 0
        ? vectors.stateFor(processor.floatStatus.with(...floatScratch).intersection(live), floatScratch[0])
        : undefined;
    const restore = () => {
      operands.briefly(() => floats?.restore(frame.at("floats"), spare));
      frame.leave(asm);
    };
    const emitter = new Emitter({
      processor,
      runtime,
      asm,
      vectors,
      frame,
      operands,
      live,
      floatScratch,
      restore,
      address: this.surroundings.address,
    });

    frame.enter(asm);
    if (frame.plan.isLinked) {
      operands.briefly(() => {
        const site = spare();
        asm.loadAddress(site, this.surroundings.address ?? 0, spare);
        processor.frame.link(asm, frame.at("record"), site);
      });
    }
    if (floats) {
      operands.briefly(() => floats.save(frame.at("floats"), spare));
      operands.briefly(() => vectors.setDefaultModes(floatScratch[0], spare));
    }
    for (const step of this.program.steps) operands.briefly(() => emitter.emit(step));
    restore();

    const { clobbered, vectorBytes, jumpBytes } = emitter.calls;
    return {
      used: clobbered.union(asm.changed).with(...this.spares.slice(0, operands.sparesUsed)),
      room: { hasWork: frame.usesWork, floatBytes: floats?.size, vectorBytes },
      jumpBytes,
    };
  }

  private planFor(changed: RegisterSet, room: Partial<FramePlan<Asm>>): FramePlan<Asm> {
    const { processor, needs, live, surroundings } = this;
    const wanted = changed.intersection(live).union(needs.accessed);
    const specials = processor.specials.filter(({ registers }) => registers.intersects(wanted));
    const isLinked =
      needs.callsFunctions && this.runtime.switches.stackFrames && surroundings.address !== undefined;
    const [carrier] = this.spares;
    const { linkRegister } = processor.frame;
    let saved = (specials.length > 0 ? changed.with(carrier) : changed).intersection(live);
    if (isLinked && linkRegister !== undefined) saved = saved.with(linkRegister);
    return {
      ...room,
      redZone: surroundings.redZone,
      saved: [...saved.intersection(processor.registers.general)],
      specials,
      carrier,
      outgoingBytes: needs.callsFunctions ? needs.outgoingBytes : undefined,
      isLinked,
      slots: this.allocation.slots,
      localBytes: this.program.localBytes,
    };
  }
}
