import type { AddressSpace } from "../space/address-space.js";
import type { DataHeap } from "./data-heap.js";
import type { Engine } from "./engine.js";

type Shared =
  | "active"
  | "setActive"
  | "allowsTraps"
  | "usesTrap"
  | "add"
  | "remove"
  | "has"
  | "mutationsOf"
  | "snippetsAt"
  | "originalEntry"
  | "whyNotInstrumentable";

/** What the API needs of whatever carries mutations out. For machine code, that is the engine. */
export interface Instrumenter extends Pick<Engine, Shared> {
  readonly memory: AddressSpace;
  readonly heap: Pick<DataHeap, "allocate" | "free">;
}
