import type { wasm } from "@bpatch/instruction";
import { WasmBody } from "@bpatch/parse";
import { type WasmFunction, WasmTypeCode, type WasmValueType } from "@bpatch/symtab";
import type { Place } from "../patch/place.js";
import { Assembler } from "./assembler.js";
import { fromBits, isNumber } from "./bits.js";
import type { Draft } from "./draft.js";
import { emitLeaving, type Host } from "./emitter.js";
import { Locals } from "./locals.js";
import { emitProbe } from "./probe.js";
import { signatureCalled, type WasmChanges, type WasmProbe } from "./site.js";

function emitZero(asm: Assembler, type: WasmValueType): void {
  if (isNumber(type)) asm.code`i64.const 0 ${fromBits(type)}`;
  else asm.code`${type === "v128" ? "i32.const 0 i32x4.splat" : "ref.null"}`;
  if (type.endsWith("ref")) asm.byte(WasmTypeCode[type]);
}

/** Writes a call of another function, or of none, in place of a call. */
export function emitOtherCall({ asm, draft }: Host, call: wasm.Operation, destination: number | null): void {
  const signature = signatureCalled(draft.project.module, call) ?? { parameters: [], results: [] };
  const isTail = call.opcode.name.startsWith("return");
  if (call.opcode.immediates !== "function") asm.code`drop`;
  if (destination !== null) {
    asm.code`${isTail ? "return_call" : "call"} ${draft.standInAt(destination, signature)}`;
    return;
  }
  signature.parameters.forEach(() => asm.code`drop`);
  for (const type of signature.results) emitZero(asm, type);
  if (isTail) asm.code`return`;
}

const BEFORE: readonly Place["kind"][] = ["block", "before-instruction", "before-call"];
const AFTER: readonly Place["kind"][] = ["after-call", "after-instruction"];

/** Copies a function's body with its changes woven in. Probes add no label around the program's code. */
export class Weaver implements Host {
  readonly asm = new Assembler();
  readonly locals: Locals;
  private readonly body: WasmBody;
  private readonly probes = new Map<number, WasmProbe[]>();
  /** By the address of a handler, the probes on the edges to it, and the number of the operation that each is from. */
  private readonly catches = new Map<number, { probe: WasmProbe; from: number }[]>();
  /** The local that holds the number of the operation that is running, while that has such probes. */
  private thrower?: number;
  private readonly landingPads = new Set<number>();

  constructor(
    readonly draft: Draft,
    readonly fn: WasmFunction,
    private readonly changes: WasmChanges,
  ) {
    this.locals = new Locals(draft.project.module, fn);
    this.body = new WasmBody(draft.project.module, fn);
    for (const probe of changes.probes) {
      const address = probe.place.kind === "entry" ? fn.address : probe.place.address;
      const list = this.probes.get(address) ?? [];
      list.push(probe);
      this.probes.set(address, list);
    }
  }

  write(output: Assembler): void {
    const { asm, fn, changes, draft } = this;
    const { operations } = this.body;
    const { code } = draft.project.module;
    const last = operations[operations.length - 1];
    this.findCatches();
    this.run(fn.address, ["entry"]);
    if (changes.replacement !== undefined) emitLeaving(this, changes.replacement);
    this.run(fn.address, [...BEFORE, ...AFTER, "edge"]);
    // A branch to the function's own label returns at once. A block takes that label over, so that probes can follow.
    const hasEpilogue = this.probes.has(last.start) || this.landingPads.has(last.start);
    if (hasEpilogue) asm.code`block ${this.resultType()}`;

    let copied = operations[0].start;
    operations.forEach((operation, at) => {
      const { start, opcode } = operation;
      const isTouched = this.probes.has(start) || changes.calls.has(start) || this.landingPads.has(start);
      if (!isTouched && opcode.immediates !== "function") return;
      asm.raw(code.subarray(copied, start));
      copied = operation.end;
      this.weave(operation, at);
    });
    asm.raw(code.subarray(copied, last.end));
    if (hasEpilogue) asm.code`end`;
    this.locals.declare(output).raw(asm.bytes);
  }

  private weave(operation: wasm.Operation, at: number): void {
    const { asm, thrower } = this;
    const { start, opcode } = operation;
    // Branches land just after a label, so that is where its probes go.
    if (opcode.isLabel) this.copy(operation);
    if (this.landingPads.has(start)) this.land(start);
    this.run(start, BEFORE);
    const goesOn = opcode.flow === "next" || opcode.flow.endsWith("call");
    if (!goesOn) {
      this.run(start, AFTER);
      this.takeBranch(operation, at);
    }
    this.run(start, ["exit"]);
    const mayBeCaught = thrower !== undefined && this.body.handlers(at).length > 0;
    if (mayBeCaught) asm.code`i32.const ${at + 1} local.set ${thrower}`;
    if (!opcode.isLabel) this.copy(operation);
    if (!goesOn) return;
    if (mayBeCaught) asm.code`i32.const 0 local.set ${thrower}`;
    this.run(start, AFTER);
    if (at + 1 < this.body.operations.length) this.emit(this.onEdge(start, this.body.arrivalAt(at + 1)));
  }

  private copy(operation: wasm.Operation): void {
    const { opcode, start, end, values } = operation;
    const destination = this.changes.calls.get(start);
    if (destination !== undefined) emitOtherCall(this, operation, destination);
    else if (opcode.immediates === "function")
      this.asm.code`${opcode.name} ${this.draft.renumber(values[0])}`;
    else this.asm.raw(this.draft.project.module.code.subarray(start, end));
  }

  /** Runs the probes of the edge that a branch is about to take, by making the same choice just before it. */
  private takeBranch({ opcode, start }: wasm.Operation, at: number): void {
    const { asm, body } = this;
    const ways = body.destinations(at);
    if (opcode.name === "br") return this.emit(this.onEdge(start, ways[0]));
    if (opcode.name === "if") ways.push(body.arrivalAt(at + 1));
    if (opcode.name === "br_if") ways.unshift(body.arrivalAt(at + 1));
    const probed = [...new Set(ways)].filter((way) => this.onEdge(start, way).length > 0);
    if (probed.length === 0) return;
    const cases = ways.map((way) => (probed.includes(way) ? probed.indexOf(way) : probed.length));
    this.locals.borrow("i32", (choice) => {
      asm.code`local.tee ${choice} block void`;
      asm.select(
        () => asm.code`local.get ${choice}`,
        cases,
        probed.length,
        (n) => {
          this.emit(this.onEdge(start, probed[n]));
          asm.code`br ${probed.length - 1 - n}`;
        },
      ).code`end`;
    });
  }

  private findCatches(): void {
    if (!this.changes.probes.some(({ place }) => place.kind === "edge")) return;
    const { operations } = this.body;
    const pads = new Set<number>();
    operations.forEach(({ start }, at) => {
      for (const handler of this.body.handlers(at)) {
        const pad = operations[handler].start;
        const added = this.onEdge(start, handler).map((probe) => ({ probe, from: at + 1 }));
        if (added.length > 0) this.catches.set(pad, [...(this.catches.get(pad) ?? []), ...added]);
        pads.add(pad);
      }
    });
    if (this.catches.size === 0) return;
    this.thrower = this.locals.take("i32");
    for (const pad of pads) this.landingPads.add(pad);
  }

  private land(address: number): void {
    const { asm, thrower = 0 } = this;
    for (const { probe, from } of this.catches.get(address) ?? []) {
      asm.code`local.get ${thrower} i32.const ${from} i32.eq if void`;
      emitProbe(this, probe);
      asm.code`end`;
    }
    asm.code`i32.const 0 local.set ${thrower}`;
  }

  private onEdge(address: number, to: number): WasmProbe[] {
    const target = this.body.operations[to].start;
    return (
      this.probes.get(address)?.filter(({ place }) => place.kind === "edge" && place.target === target) ?? []
    );
  }

  private run(address: number, kinds: readonly Place["kind"][]): void {
    const here = this.probes.get(address);
    if (here) for (const kind of kinds) this.emit(here.filter(({ place }) => place.kind === kind));
  }

  private emit(probes: readonly WasmProbe[]): void {
    for (const probe of probes) emitProbe(this, probe);
  }

  private resultType(): string | number {
    const { results } = this.fn.signature;
    return results.length > 1
      ? this.draft.signatureIndex({ parameters: [], results })
      : (results.at(0) ?? "void");
  }
}
