import type { Register, RegisterSet } from "@bpatch/instruction";
import type { Runtime } from "../../snippet/site.js";
import type { RiscAssembler } from "../assembler.js";
import type { Frame } from "./frame.js";
import type { Operands } from "./operands.js";
import type { Processor, Vectors } from "./processor.js";

/** What those who write a probe's steps work with. */
export interface Body<Asm extends RiscAssembler> {
  readonly processor: Processor<Asm>;
  readonly runtime: Runtime;
  readonly asm: Asm;
  readonly vectors: Vectors;
  readonly frame: Frame<Asm>;
  readonly operands: Operands<Asm>;
  /** The site's. One-time code has none. */
  readonly address: number | undefined;
  /** What has to be kept for the program. */
  readonly live: RegisterSet;
  /** The two registers that are borrowed for floating-point arithmetic, if there is any. */
  readonly floatScratch: readonly Register[];
  /** Writes the code that gives the program its state back. */
  restore(): void;
}
