import type { Instruction, Register } from "@bpatch/instruction";
import type { CalleeEffects } from "../site.js";
import type { ArithmeticOperator, ComparisonOperator, SystemCallName } from "../tree.js";

/**
 * A virtual register of 64 bits. A narrower integer is held extended as its type says, and a floating-point
 * number as its bits, so that there is one kind of register to allocate.
 */
export type Temp = number;

/** The stack pointer of the generated code itself, which does not change while a snippet runs. */
export const OWN_STACK_POINTER: Temp = -1;

/** A constant is signed. */
export type Operand = Temp | bigint;

export interface Address {
  readonly base?: Temp;
  readonly offset: number;
  /** What the offset counts from when there is no `base`; zero if absent. */
  readonly from?: "thread-pointer" | "locals";
}

export type BitwiseOrAdditive = Extract<ArithmeticOperator, "+" | "-" | "&" | "|" | "^">;

/** How a step reads the bits of a number. */
export type Format = "signed" | "unsigned" | "float" | "double";

/** Where one word of an argument goes. */
export interface ArgumentSlot {
  readonly area: "integer" | "float" | "stack";
  readonly index: number;
  readonly isPointer?: boolean;
  /** Where its bytes start in the argument, if the slots do not simply take eight each. */
  readonly offset?: number;
  /** It takes something else: the address of a copy of the argument, or the `float` at `offset` as a `double`. */
  readonly form?: "copy" | "double";
  /** How many bytes of the input it takes, if that is not a machine word. */
  readonly size?: number;
}

export interface CallDetails {
  readonly target: number;
  /** It goes instead to the address in the word that the first input points to. */
  readonly isThroughDescriptor?: boolean;
  /** One for each input. */
  readonly slots: readonly ArgumentSlot[];
  readonly returnsFloat: boolean;
  /** In bytes; a machine word if absent. */
  readonly resultSize?: number;
  readonly mayBeVariadic: boolean;
  readonly effects: CalleeEffects | undefined;
  readonly savesFloatState: boolean;
}

export type Action =
  | { readonly kind: "move" | "address" | "thread-pointer" | "ticks" | "fence" }
  /** The stack pointer as the program had it. */
  | { readonly kind: "program-stack" }
  /** Does nothing but keep its inputs alive to the end of a loop. */
  | { readonly kind: "keep" }
  | { readonly kind: "load" | "extend"; readonly size: number; readonly signed: boolean }
  | { readonly kind: "store" | "fetch-add" | "compare-and-swap"; readonly size: number }
  | {
      readonly kind: "modify";
      readonly operator: BitwiseOrAdditive;
      readonly size: number;
      readonly isAtomic: boolean;
    }
  /** An integer divisor is never 0, nor -1 if it is signed, and the count of a shift is below 64. */
  | { readonly kind: "binary"; readonly operator: ArithmeticOperator; readonly format: Format }
  /** Never to or from `unsigned`. */
  | { readonly kind: "convert"; readonly from: Format; readonly to: Format }
  /** Goes to `label` if the comparison gives `when`. With an address, the word there is the right operand. */
  | {
      readonly kind: "branch";
      readonly operator: ComparisonOperator;
      readonly format: Format;
      readonly when: boolean;
      readonly label: number;
    }
  | { readonly kind: "jump"; readonly label: number }
  | { readonly kind: "label"; readonly label: number; readonly isGotoTarget?: boolean }
  /** `word` picks eight bytes of a wider register. */
  | { readonly kind: "get-register" | "set-register"; readonly register: Register; readonly word: number }
  | { readonly kind: "own-address" }
  /** Takes the signature off a pointer to code. Only a machine that signs them asks for it. */
  | { readonly kind: "code-address" }
  | ({ readonly kind: "call" } & CallDetails)
  | { readonly kind: "system-call"; readonly name: SystemCallName }
  /** Restores the program's state and goes to `target`, in place of any `exit`. */
  | { readonly kind: "leave"; readonly target: number; readonly exit?: Instruction }
  /** Runs one of the program's instructions. The input, if any, is the address for its memory operand. */
  | { readonly kind: "instruction"; readonly instruction: Instruction };

/** One step of a snippet in a form that is close to any machine's. */
export type Step = Action & {
  readonly result: Temp | undefined;
  readonly inputs: readonly Operand[];
  readonly address: Address | undefined;
};

export type StepOf<Kind extends Step["kind"]> = Step & { readonly kind: Kind };

export interface Program {
  readonly steps: readonly Step[];
  readonly temps: number;
  readonly localBytes: number;
}
