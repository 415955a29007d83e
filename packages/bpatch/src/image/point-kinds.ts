export const BPatch_entry = "entry";
export const BPatch_exit = "exit";
export const BPatch_subroutine = "subroutine";
export const BPatch_allLocations = "allLocations";
export const BPatch_address = "address";
/** Later Dyninst's name for the type of a point at any instruction. */
export const BPatch_arbitrary = BPatch_address;
export const BPatch_locLoopEntry = "locLoopEntry";
export const BPatch_locLoopExit = "locLoopExit";
export const BPatch_locLoopStartIter = "locLoopStartIter";
export const BPatch_locLoopEndIter = "locLoopEndIter";
export const BPatch_locBasicBlockEntry = "locBasicBlockEntry";
export const BPatch_locBasicBlockExit = "locBasicBlockExit";
export const BPatch_locEdge = "locEdge";

export type BPatch_procedureLocation =
  | typeof BPatch_entry
  | typeof BPatch_exit
  | typeof BPatch_subroutine
  | typeof BPatch_allLocations
  | typeof BPatch_address
  | typeof BPatch_locLoopEntry
  | typeof BPatch_locLoopExit
  | typeof BPatch_locLoopStartIter
  | typeof BPatch_locLoopEndIter
  | typeof BPatch_locBasicBlockEntry
  | typeof BPatch_locBasicBlockExit
  | typeof BPatch_locEdge;

export const BPatch_callBefore = "callBefore";
export const BPatch_callAfter = "callAfter";
export type BPatch_callWhen = typeof BPatch_callBefore | typeof BPatch_callAfter;

export const BPatch_firstSnippet = "firstSnippet";
export const BPatch_lastSnippet = "lastSnippet";
export type BPatch_snippetOrder = typeof BPatch_firstSnippet | typeof BPatch_lastSnippet;

export const BPatch_opLoad = "opLoad";
export const BPatch_opStore = "opStore";
export const BPatch_opPrefetch = "opPrefetch";
export type BPatch_opCode = typeof BPatch_opLoad | typeof BPatch_opStore | typeof BPatch_opPrefetch;
