import type { Position, Token } from "./tokens.js";

export interface TypeName {
  readonly at: Position;
  /** Words such as `unsigned long` or `struct node`, or an interpolated type. */
  readonly base: unknown;
  readonly stars: number;
  readonly length?: number;
}

export type Expression = { readonly at: Position } & (
  | { readonly kind: "token"; readonly token: Token }
  | { readonly kind: "prefix" | "postfix"; readonly operator: string; readonly operand: Expression }
  | {
      readonly kind: "binary";
      readonly operator: string;
      readonly left: Expression;
      readonly right: Expression;
    }
  | {
      readonly kind: "choice";
      readonly test: Expression;
      readonly then: Expression;
      readonly otherwise: Expression;
    }
  | { readonly kind: "member"; readonly object: Expression; readonly name: string }
  | { readonly kind: "call"; readonly callee: Expression; readonly args: readonly Expression[] }
  | { readonly kind: "cast"; readonly type: TypeName; readonly operand: Expression }
  | { readonly kind: "size"; readonly type: TypeName }
);

export type Statement = { readonly at: Position } & (
  | { readonly kind: "expression"; readonly expression: Expression }
  | { readonly kind: "block" | "group"; readonly items: readonly Statement[] }
  | {
      readonly kind: "if";
      readonly test: Expression;
      readonly then: Statement;
      readonly otherwise?: Statement;
    }
  | {
      readonly kind: "loop";
      readonly test?: Expression;
      readonly step?: Expression;
      readonly body: Statement;
    }
  | { readonly kind: "break" | "continue" }
  | {
      readonly kind: "declaration";
      readonly type: TypeName;
      readonly name: string;
      readonly value?: Expression;
    }
);
