export { BPatch_Set, type Comparison } from "./set.js";

/** A list. Parameters take any iterable in its place. */
export type BPatch_Vector<T> = T[];
