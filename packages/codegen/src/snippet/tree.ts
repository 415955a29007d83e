import type { Instruction } from "@bpatch/instruction";
import type { Field, Type } from "@bpatch/symtab";
import type { Callee, Site } from "./site.js";

export type ArithmeticOperator = "+" | "-" | "*" | "/" | "%" | "&" | "|" | "^" | "<<" | ">>";
export type ComparisonOperator = "<" | "<=" | "==" | "!=" | ">=" | ">";

export type SystemCallName =
  | "clock_gettime"
  | "close"
  | "mmap"
  | "openat"
  | "write"
  | "getpid"
  | "gettid"
  | "process_vm_readv"
  | "rt_sigprocmask"
  | "rt_tgsigqueueinfo";

/** Part of a value that is spread over several places. Bytes in no piece are not available. */
export interface Piece {
  /** In bytes. */
  readonly offset: number;
  readonly size: number;
  /** Its first `size` bytes count. */
  readonly value: Expr;
}

/** A value that the site gives. Each ISA says how to find it. */
export type SiteValue =
  | { readonly kind: "parameter"; readonly index: number; readonly isAtEntry: boolean }
  | { readonly kind: "result" }
  | { readonly kind: "return-address" }
  | { readonly kind: "dynamic-target" }
  | { readonly kind: "effective-address"; readonly access: number }
  | { readonly kind: "bytes-accessed"; readonly access: number }
  | { readonly kind: "machine-condition" };

/** What a node does. `operands` are in the order in which they are evaluated. */
export type Operation =
  /** Unless it `keepsType`, a `long` that is too large for the target's becomes a `long long`. */
  | { readonly kind: "constant"; readonly value: bigint | number; readonly keepsType?: boolean }
  /** The address of a copy of the bytes. */
  | { readonly kind: "data"; readonly bytes: Uint8Array }
  /** `size` stands in for that of an unknown type. */
  | { readonly kind: "variable"; readonly address: number; readonly size?: number }
  | { readonly kind: "local" }
  /**
   * The low bytes of one of the program's registers, by DWARF number. `reach` says how far below the stack
   * pointer the snippet is going to look, as it does for a local once the function has given up its frame.
   */
  | { readonly kind: "register"; readonly register: number; readonly reach: number }
  | { readonly kind: "pieces"; readonly pieces: readonly Piece[] }
  | { readonly kind: "deferred"; readonly resolve: (site: Site | undefined) => Expr }
  | SiteValue
  | { readonly kind: "original-address" | "actual-address" | "thread-pointer" | "thread-id" | "thread-index" }
  | { readonly kind: "arithmetic"; readonly operator: ArithmeticOperator }
  | { readonly kind: "comparison"; readonly operator: ComparisonOperator }
  | { readonly kind: "and" | "or" | "not" | "negate" | "complement" | "cast" | "reinterpret" }
  | { readonly kind: "address" | "index" | "code-address" }
  /** If it `fillsWord`, a narrow value is stored extended to eight bytes. */
  | { readonly kind: "dereference"; readonly fillsWord?: boolean }
  | { readonly kind: "member"; readonly field: Field }
  | { readonly kind: "assign" | "atomic-add" | "compare-and-swap" }
  | { readonly kind: "system-call"; readonly name: SystemCallName }
  | { readonly kind: "sequence" | "if" | "choose" | "while" | "nothing" }
  | { readonly kind: "goto"; readonly label: Expr }
  | { readonly kind: "ticks" | "fence" }
  /** `noteType` is told the type that the operand has at each site. */
  | { readonly kind: "bits"; readonly noteType: (type: Type) => void }
  | { readonly kind: "call"; readonly callee: Callee }
  | { readonly kind: "jump"; readonly callee: Callee }
  /** `id` is asked at each site, with the type that the value has there. */
  | { readonly kind: "doorbell"; readonly id: (site: Site | undefined, type: Type) => number }
  /** An instruction, run on the program's registers, with other addresses for its load or its store. */
  | {
      readonly kind: "instruction";
      readonly instruction: Instruction;
      readonly load?: Expr;
      readonly store?: Expr;
    };

/** A node of a snippet. Trees are immutable, belong to no ISA, and may share parts. */
export type Expr = Operation & {
  /** Unknown where it depends on the site, as a parameter's does. */
  readonly type: Type;
  readonly operands: readonly Expr[];
  /** The longest path to a leaf, in nodes. */
  readonly depth: number;
  /** How many nodes it has, counting a shared one each time it is used. */
  readonly nodes: number;
  /** It changes nothing and holds no label, so it can be evaluated out of order. */
  readonly isPure: boolean;
};

export type ExprOf<Kind extends Expr["kind"]> = Expr & { readonly kind: Kind };
