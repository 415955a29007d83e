import { type Flow, type Instruction, Scan } from "@bpatch/instruction";
import type { FlowGraph, ParsedFunction } from "@bpatch/parse";
import type { Hop, PatchMachine, RiscMachine } from "./machine.js";
import { findSequences } from "./sequences.js";

/** What is known of an instruction's place in the program. */
export const Trait = {
  /** Control comes here in ways that cannot be redirected: a landing pad, a taken address, other code. */
  outside: 1 << 0,
  entry: 1 << 1,
  returnSite: 1 << 2,
  tableTarget: 1 << 3,
  /** Other functions run it too. */
  shared: 1 << 4,
  /** Its bytes are also part of another instruction. */
  overlapped: 1 << 5,
  /** Others look at its address, so it is better run where it is: a call, a system call, a trap. */
  sticky: 1 << 6,
  /** It has to run where it is, because a fault there is looked up by address. */
  fixed: 1 << 7,
  /** It is looked for where control arrives, and so stays before its door. */
  branchMarker: 1 << 8,
  systemCall: 1 << 9,
  /** Loops have to pass through its original address, where Go's scheduler can stop them. */
  preemptionPoint: 1 << 10,
  /** A call, a return or an indirect jump that may fall through instead. */
  conditional: 1 << 11,
  /** Its copy is not just its bytes with another distance in them. */
  relocated: 1 << 12,
  exclusiveLoad: 1 << 13,
  exclusiveStore: 1 << 14,
  /** It is part of an atomic sequence, which is moved whole or not at all. */
  atomic: 1 << 15,
  /** It runs under a reservation, which a probe before it could break on every try. */
  reserved: 1 << 16,
} as const;

export const NONE = -1;

/** An indirect jump with known targets. Jumps through one table share `targets`. */
export interface TableJump {
  readonly jump: number;
  readonly targets: readonly number[];
}

const scan = new Scan();

/** A function's instructions, numbered block by block, with the ways in which control reaches each. */
export class Listing {
  readonly graph: FlowGraph;
  readonly address: number[] = [];
  readonly length: number[] = [];
  readonly flow: Flow[] = [];
  readonly block: number[] = [];
  readonly traits: number[] = [];
  readonly dataOffset: number[] = [];
  /** The address that it names: a direct transfer's destination, or its pc-relative datum. */
  readonly named: number[] = [];
  /** Where it falls through, or returns, to. */
  readonly next: number[] = [];
  /** Where its direct jump leads, within the function. */
  readonly target: number[] = [];
  /** Each block's first instruction, and then the number of instructions. */
  readonly first: number[] = [];
  readonly bytes: Uint8Array[] = [];
  readonly tableJumps: TableJump[] = [];
  readonly unresolvedJumps: number[] = [];
  readonly entry: number;
  /** Null where a door cannot be a hop. */
  readonly hop: Hop | null;
  /** The atomic sequence of each instruction that is in one. */
  readonly sequences = new Map<number, readonly number[]>();
  hasSharedCode = false;
  private hasExclusives = false;
  private readonly isGo: boolean;
  /** By block: the instructions that fall or jump directly to its start. */
  private readonly sources: (number[] | undefined)[];

  constructor(
    readonly fn: ParsedFunction,
    readonly machine: PatchMachine,
  ) {
    const graph = (this.graph = fn.graph);
    this.isGo = fn.isGo;
    // Go can stop a goroutine at any address of its own code, and then believes what its tables say of it.
    this.hop = fn.isGo ? null : machine.hop;
    this.sources = new Array<undefined>(graph.blockCount).fill(undefined);
    for (let block = 0; block < graph.blockCount; block++) this.read(block);
    this.first.push(this.count);
    this.entry = this.first[graph.entryBlock];
    const tables = new Map<readonly number[], number[]>();
    for (let block = 0; block < graph.blockCount; block++) this.link(block, tables);
    this.markArrivals();
    if (machine.risc?.isLookedFor) this.markLookedFor(machine.risc);
    if (this.hasExclusives) this.markSequences();
    if (graph.hasOverlappingInstructions) this.markOverlaps();
    if (fn.isGo || graph.landingPads.length > 0) this.markFaults();
    if (fn.isGo) this.markPreemptionPoints();
  }

  get count(): number {
    return this.address.length;
  }

  has(index: number, traits: number): boolean {
    return (this.traits[index] & traits) !== 0;
  }

  end(index: number): number {
    return this.address[index] + this.length[index];
  }

  last(block: number): number {
    return this.first[block + 1] - 1;
  }

  startsBlock(index: number): boolean {
    return this.first[this.block[index]] === index;
  }

  isCall(index: number): boolean {
    return this.flow[index] === "call" || this.flow[index] === "indirect-call";
  }

  /** Whether it either leaves for somewhere, or falls through, and is no call. */
  isBranch(index: number): boolean {
    return (
      this.flow[index] === "conditional-jump" || (this.has(index, Trait.conditional) && !this.isCall(index))
    );
  }

  /** The code of the thunk that a call goes to, if that returns to shared code. It can return into a copy too. */
  sharedThunk(index: number): Uint8Array | null {
    const { thunks } = this.machine;
    const { codeObject } = this.fn;
    const isCall = this.flow[index] === "call" && this.has(this.next[index], Trait.shared);
    if (!thunks || !isCall || !codeObject.isCode(this.named[index])) return null;
    const code = codeObject.bytesAt(this.named[index], thunks.size);
    return thunks.matches(code) ? code : null;
  }

  /** The instruction whose bytes follow, whether or not control does. */
  follower(index: number): number {
    return index + 1 < this.count && this.address[index + 1] === this.end(index) ? index + 1 : NONE;
  }

  /** Those that fall or jump directly to an instruction. A call does neither to its return site. */
  predecessors(index: number): readonly number[] {
    return this.startsBlock(index) ? (this.sources[this.block[index]] ?? []) : [index - 1];
  }

  /** The instruction that starts at an address. */
  indexOf(address: number): number {
    for (let block = this.graph.lastStartingBy(address); block >= 0; block--) {
      let [low, high] = [this.first[block], this.last(block)];
      while (low < high) {
        const middle = (low + high) >>> 1;
        if (this.address[middle] < address) low = middle + 1;
        else high = middle;
      }
      if (this.address[low] === address) return low;
      if (!this.graph.hasOverlappingInstructions) break;
    }
    return NONE;
  }

  /** Where an instruction starts in its block's bytes. */
  offset(index: number): number {
    return this.address[index] - this.address[this.first[this.block[index]]];
  }

  decode(index: number, bias: number): Instruction {
    return this.fn.codeObject.isa.decode(
      this.bytes[this.block[index]],
      this.offset(index),
      this.address[index] + bias,
    );
  }

  private read(block: number): void {
    const { codeObject } = this.fn;
    const { isa } = codeObject;
    const { risc } = this.machine;
    const start = this.graph.start(block);
    const bytes = codeObject.bytesAt(start, this.graph.end(block) - start);
    const shared = this.fn.isShared(block) ? Trait.shared : 0;
    this.hasSharedCode ||= shared !== 0;
    this.first.push(this.count);
    this.bytes.push(bytes);
    for (let offset = 0; offset < bytes.length; offset += scan.length) {
      isa.scan(bytes, offset, start + offset, scan);
      const { flow } = scan;
      const isSticky =
        flow === "call" || flow === "indirect-call" || flow === "breakpoint" || flow === "halt";
      let traits = shared | (isSticky ? Trait.sticky : 0) | (scan.isBranchMarker ? Trait.branchMarker : 0);
      if (scan.isSystemCall) traits |= Trait.sticky | Trait.systemCall;
      if (risc) traits |= this.riscTraits(risc);
      this.next.push(this.address.push(start + offset));
      this.length.push(scan.length);
      this.flow.push(flow);
      this.block.push(block);
      this.traits.push(traits);
      this.dataOffset.push(scan.dataOffset);
      this.named.push(scan.dataOffset === 0 ? scan.target : scan.dataAddress);
      this.target.push(NONE);
    }
  }

  /** Those of the instruction that has just been scanned. */
  private riscTraits(risc: RiscMachine): number {
    const { exclusive, isConditional } = scan;
    this.hasExclusives ||= exclusive === "load";
    return (
      (isConditional ? Trait.conditional : 0) |
      (risc.needsRelocation(scan) ? Trait.relocated : 0) |
      (exclusive === "load" ? Trait.exclusiveLoad : exclusive === "store" ? Trait.exclusiveStore : 0)
    );
  }

  private link(block: number, tables: Map<readonly number[], number[]>): void {
    const { graph } = this;
    const last = this.last(block);
    const ending = graph.ending(block);
    const goesOn = ending === "fallthrough" || this.isBranch(last);
    const next = (this.next[last] =
      !goesOn && ending !== "call"
        ? NONE
        : this.follower(last) !== NONE
          ? last + 1
          : this.indexOf(this.end(last)));
    if (next !== NONE && goesOn) (this.sources[this.block[next]] ??= []).push(last);
    else if (next !== NONE) this.traits[next] |= Trait.returnSite;

    if (ending === "jump" || ending === "conditional-jump") {
      const target = (this.target[last] = this.indexOf(this.named[last]));
      if (target !== NONE) (this.sources[this.block[target]] ??= []).push(last);
    } else if (ending === "unresolved-jump") {
      this.unresolvedJumps.push(last);
    } else if (ending === "jump-table") {
      const addresses = graph.jumpTableAt(block)?.targets ?? [];
      let targets = tables.get(addresses);
      if (!targets) {
        tables.set(
          addresses,
          (targets = addresses.map((address) => this.indexOf(address)).filter((index) => index !== NONE)),
        );
        for (const target of targets) this.traits[target] |= Trait.tableTarget;
      }
      this.tableJumps.push({ jump: last, targets });
    } else if (this.flow[last] === "call" && this.named[last] !== graph.entry) {
      // Retpolines call into their own function. A call of its own return site only fetches the program counter.
      const callee = this.indexOf(this.named[last]);
      if (callee !== NONE && callee !== next) this.traits[callee] |= Trait.outside;
    }
  }

  private markArrivals(): void {
    const { graph } = this;
    this.traits[this.entry] |= Trait.entry;
    const labels = [...graph.landingPads, ...graph.addressTaken].map((address) => ({
      address,
      kind: "pointer",
    }));
    for (const { address, kind } of [...labels, ...this.fn.arrivals]) {
      const index = this.indexOf(address);
      if (index !== NONE) this.traits[index] |= Trait.outside;
      // A number that points into the middle of an instruction only looks like an address.
      else if (kind !== "pointer") this.markHolder(address);
    }
  }

  private markLookedFor(risc: RiscMachine): void {
    for (let index = 0; index < this.count; index++) {
      if (!this.has(index, Trait.returnSite)) continue;
      if (risc.isLookedFor?.(this.bytes[this.block[index]], this.offset(index)))
        this.traits[index] |= Trait.branchMarker;
    }
  }

  private markSequences(): void {
    for (const { loads, reserved } of findSequences(this)) {
      const members = [...loads, ...reserved];
      for (const index of members) {
        this.traits[index] |= Trait.atomic | (loads.includes(index) ? 0 : Trait.reserved);
        this.sequences.set(index, members);
      }
    }
  }

  private markHolder(address: number): void {
    const block = this.graph.blockContaining(address);
    if (block < 0) return;
    let index = this.first[block];
    while (this.end(index) <= address) index++;
    // Decoding from the middle of one instruction can go on out of step through those that follow.
    for (; index <= this.last(block); index++) this.traits[index] |= Trait.overlapped;
  }

  private markOverlaps(): void {
    const order = this.address.map((_, index) => index).sort((a, b) => this.address[a] - this.address[b]);
    order.forEach((index, rank) => {
      for (
        let later = rank + 1;
        later < order.length && this.address[order[later]] < this.end(index);
        later++
      ) {
        this.traits[index] |= Trait.overlapped;
        this.traits[order[later]] |= Trait.overlapped;
      }
    });
  }

  /** Go turns any fault into a panic. Elsewhere, an exception edge that no call explains is a fault's. */
  private markFaults(): void {
    const { graph, fn } = this;
    const canThrow = (block: number) => graph.edgesFrom(block).some((edge) => edge.kind === "exception");
    if (!fn.isGo && !this.handlesFaults()) return;
    for (let block = 0; block < graph.blockCount; block++) {
      if (!fn.isGo && !canThrow(block)) continue;
      for (let index = this.first[block]; index <= this.last(block); index++) {
        if (this.machine.mayFault(this.decode(index, 0), fn.isGo)) this.traits[index] |= Trait.fixed;
      }
    }
  }

  private handlesFaults(): boolean {
    const { graph } = this;
    for (let block = 0; block < graph.blockCount; block++) {
      if (this.isCall(this.last(block)) || graph.ending(block) === "jump-table") continue;
      if (graph.edgesFrom(block).some((edge) => edge.kind === "exception")) return true;
    }
    return false;
  }

  private markPreemptionPoints(): void {
    for (let block = 0; block < this.graph.blockCount; block++) {
      const last = this.last(block);
      if (this.needsPreemption(last)) this.traits[this.target[last]] |= Trait.preemptionPoint;
    }
  }

  /** Whether it is Go's, jumps back, and can be reached other than by the return from a call. */
  needsPreemption(index: number): boolean {
    const target = this.target[index];
    if (target === NONE || target > index || !this.isGo) return false;
    const start = this.first[this.block[index]];
    return !this.has(start, Trait.returnSite) || this.predecessors(start).length > 0;
  }
}
