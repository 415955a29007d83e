import { riscBackend } from "../../risc/snippet/backend.js";
import type { Backend } from "../../snippet/native.js";
import { errnoOffset } from "./errno.js";
import { machineOf } from "./machine.js";
import { processorOf } from "./processor.js";
import { executableThreadBlock } from "./thread-block.js";

/** The ABI has no red zone. Go keeps its caller's frame pointer below the stack pointer, and four words for a new thread. */
export const GO_RED_ZONE = 32;

export const backend = (): Backend => ({
  ...riscBackend(processorOf(), ({ convention }) => (convention === "go" ? GO_RED_ZONE : 0)),
  machine: machineOf(),
  errnoOffset,
  executableThreadBlock,
  callsDescriptorsAsC: true,
});
