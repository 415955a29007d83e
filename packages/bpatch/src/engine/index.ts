export { Engine, type GeneratedLocation, type Standalone } from "./engine.js";
export type { Instrumenter } from "./instrumenter.js";
export type { Insertion, Mutation, Refusal, Target } from "./mutation.js";
