export type { PatchMachine, SignalFrame } from "./machine.js";
export { patchMachineFor } from "./machines.js";
export { Migration } from "./migration.js";
export { Patch, type PatchData, type PatchOutline, type PlacedDoor, type ProbeSpan } from "./patch.js";
export { PatchError, type Place, placeKey } from "./place.js";
export { Plan, Planner, type StuckDoor, type Tactic, type TacticCounts } from "./planner.js";
export { type PatchRequest, type Probe, ProbesRefused, type Substitution } from "./request.js";
export { UNWIND_TABLE_SIGN, UnwindTable } from "./unwind-table.js";
