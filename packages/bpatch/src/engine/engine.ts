import type { AddressSpace } from "../space/address-space.js";

export class Engine {
  constructor(readonly memory: AddressSpace) {}
}
