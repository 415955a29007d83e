/** How to compute the canonical frame address. Registers go by their DWARF numbers. */
export type CfaRule =
  | { readonly kind: "register"; readonly register: number; readonly offset: number }
  | { readonly kind: "expression"; readonly expression: Uint8Array };

/** Where the caller's value of a register is. `offset` and `expression` give its address, `value-*` itself. */
export type RegisterRule =
  | { readonly kind: "undefined" | "same" }
  | { readonly kind: "offset" | "value-offset"; readonly offset: number }
  | { readonly kind: "register"; readonly register: number }
  | { readonly kind: "expression" | "value-expression"; readonly expression: Uint8Array };

/** The rules that hold from `start` up to `end`. */
export interface FrameRow {
  readonly start: bigint;
  readonly end: bigint;
  readonly cfa: CfaRule;
  /** A register with no rule follows the ABI's default. */
  readonly registers: ReadonlyMap<number, RegisterRule>;
  /** Bytes of pushed arguments, which are popped before a landing pad is entered. */
  readonly argumentsSize: number;
  /** Set on AArch64 while the return address carries an authentication code in its upper bits. */
  readonly isReturnAddressSigned?: boolean;
}

/** A stretch of code in an exception table. */
export interface CallSite {
  readonly start: bigint;
  readonly end: bigint;
  /** Where an exception from that stretch lands; null if it passes through. */
  readonly landingPad: bigint | null;
}

/** The call-frame information of one range of code (an FDE). */
export interface FrameDescription {
  readonly start: bigint;
  readonly end: bigint;
  /** The return address of such a frame is the interrupted instruction, not the one after a call. */
  readonly isSignalFrame: boolean;
  readonly returnAddressRegister: number;
  /** The address of the exception table, if there is one. */
  readonly lsda: bigint | null;
  rows(): FrameRow[];
  rowAt(address: bigint | number): FrameRow | null;
  callSites(): CallSite[];
}
