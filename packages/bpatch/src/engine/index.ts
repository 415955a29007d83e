export { Engine } from "./engine.js";
export type { Insertion, Mutation, Refusal, Target } from "./mutation.js";
