import type { Instruction } from "@bpatch/instruction";
import type { BPatch_point } from "../image/point.js";
import type { BPatch_opCode } from "../image/point-kinds.js";
import { expectItems, expectOneOf } from "../library/arguments.js";
import type { BPatch_basicBlock } from "./basic-block.js";
import type { BPatch_flowGraph } from "./flow-graph.js";
import { BPatch_memoryAccess } from "./memory-access.js";

/** The kinds of memory access that are wanted, or a test of one's own. */
export type InstructionFilter = Iterable<BPatch_opCode> | ((instruction: BPatch_instruction) => boolean);

export function instructionTest(filter: InstructionFilter): (instruction: BPatch_instruction) => boolean {
  if (typeof filter === "function") return (instruction) => filter(instruction);
  const kinds = ["opLoad", "opStore", "opPrefetch"] as const;
  const wanted = expectItems(filter, "the operations").map((each) =>
    expectOneOf(each, kinds, "an operation"),
  );
  const [loads, stores, prefetches] = kinds.map((kind) => wanted.includes(kind));
  return (instruction) => {
    const access = instruction.getMemoryAccess();
    if (!access) return false;
    return (
      (loads && access.hasALoad()) ||
      (stores && access.hasAStore()) ||
      (prefetches && access.hasAPrefetch_NP())
    );
  };
}

/** A machine instruction of a function. */
export class BPatch_instruction {
  /** Its operands and the registers that it uses, with run-time addresses. */
  readonly decoded: Instruction;

  /** @internal */
  constructor(
    /** @internal */ readonly cfg: BPatch_flowGraph,
    /** @internal */ readonly linkAddress: number,
  ) {
    this.decoded = cfg.getFunction().parsed.codeObject.instructionAt(linkAddress, cfg.bias);
  }

  getAddress(): bigint {
    return BigInt(this.decoded.address);
  }

  getInstPoint(): BPatch_point {
    return this.cfg.getFunction().pointAt({ kind: "instruction", address: this.linkAddress });
  }

  /** The block that it is in. */
  getParent(): BPatch_basicBlock {
    return this.cfg.block(this.cfg.graph.blockOfInstruction(this.linkAddress));
  }

  /** Null if it touches no memory. */
  getMemoryAccess(): BPatch_memoryAccess | null {
    return this.decoded.memoryAccesses.length > 0 ? new BPatch_memoryAccess(this) : null;
  }

  /** In bytes. */
  size(): number {
    return this.decoded.length;
  }

  /** As assembly text. */
  format(): string {
    return this.decoded.toString();
  }

  toString(): string {
    return this.format();
  }
}
