import { riscBackend } from "../../risc/snippet/backend.js";
import type { Backend } from "../../snippet/native.js";
import { errnoOffset } from "./errno.js";
import { machineOf } from "./machine.js";
import { processorOf } from "./processor.js";
import { executableThreadBlock, threadOffsetBias } from "./thread-block.js";

/** All that the kernel spares for a signal. Compilers use the 288 bytes that the ABI gives them. */
export const RED_ZONE = 512;
/** Go keeps nothing there but four words for a new thread. */
const GO_RED_ZONE = 32;

export const backend = (): Backend => ({
  ...riscBackend(processorOf(), ({ convention }) => (convention === "go" ? GO_RED_ZONE : RED_ZONE)),
  machine: machineOf(),
  errnoOffset,
  executableThreadBlock,
  threadOffsetBias,
});
