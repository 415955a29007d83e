/** Where in a function a probe runs. Addresses are link-time ones. */
export type Place =
  /** When the function is entered from outside. A branch back to its first instruction is no entry. */
  | { readonly kind: "entry" }
  /** At one of the graph's exits. At a conditional tail call, only when it is taken. */
  | { readonly kind: "exit"; readonly address: number }
  /** At the call or tail call at this address. Nothing can come after a tail call. */
  | { readonly kind: "before-call" | "after-call"; readonly address: number }
  /** "After" an instruction that leaves the function or jumps indirectly is the last moment before it. */
  | { readonly kind: "before-instruction" | "after-instruction"; readonly address: number }
  /** Each time the block that starts at this address is entered. */
  | { readonly kind: "block"; readonly address: number }
  /** On the way from the block whose last instruction is at `address` to the block that starts at `target`. */
  | { readonly kind: "edge"; readonly address: number; readonly target: number };

/** The same text for the same place of one function. */
export function placeKey(place: Place): string {
  if (place.kind === "entry") return place.kind;
  return `${place.kind} ${place.address}${place.kind === "edge" ? ` ${place.target}` : ""}`;
}

/** Why a function cannot be changed as asked without risk to the program. */
export class PatchError extends Error {
  override readonly name = "PatchError";
}
