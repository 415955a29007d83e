import type { Instruction, Isa } from "@bpatch/instruction";
import type { Clobbers } from "./analysis/clobbers.js";
import type { Liveness } from "./analysis/liveness.js";
import type { StackHeights } from "./analysis/stack-heights.js";
import type { FlowGraph } from "./flow/flow-graph.js";
import type { AddressRange, Arrival } from "./flow/model.js";

/** An analysis has not been made for this kind of code. */
export class UnsupportedAnalysisError extends Error {
  override readonly name = "UnsupportedAnalysisError";
}

/** How one kind of file answers for its code. Functions go by their entries. */
export interface FileCode {
  readonly isa: Isa;
  isCode(address: number): boolean;
  bytesAt(address: number, length: number): Uint8Array;
  decode(address: number, bias: number): Instruction;
  paddingIn(start: number, end: number): AddressRange[];

  /** The address of the function with this entry, where a function can have a second one. */
  addressOf?(entry: number): number;
  entries(): readonly number[];
  /** Gives those that are new. */
  add(entries: number[]): readonly number[];
  ownerOf(address: number): number | null;
  /** The functions whose graphs hold an address. */
  visitorsOf(address: number): readonly number[];

  nameAt(entry: number): string | undefined;
  graphAt(entry: number): FlowGraph;
  isGo(entry: number): boolean;
  returns(entry: number): boolean;
  clobbers(entry: number): Clobbers;
  liveness(graph: FlowGraph): Liveness;
  stackHeights(graph: FlowGraph): StackHeights;
  arrivals(graph: FlowGraph): readonly Arrival[];
  sharedBlocks(graph: FlowGraph, arrivals: readonly Arrival[]): ReadonlySet<number>;
}
