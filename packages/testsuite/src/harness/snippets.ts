// Short forms of the snippets that nearly every test builds.
import {
  BPatch_arithExpr,
  BPatch_assign,
  BPatch_boolExpr,
  BPatch_ifExpr,
  BPatch_paramExpr,
  BPatch_plus,
  BPatch_ref,
  BPatch_sequence,
  type BPatch_relOp,
  type BPatch_snippet,
} from "bpatch";

export type Operand = BPatch_snippet | number | bigint | string;

export const assign = (target: BPatch_snippet, value: Operand) =>
  new BPatch_arithExpr(BPatch_assign, target, value);

export const plus = (left: Operand, right: Operand) => new BPatch_arithExpr(BPatch_plus, left, right);

export const addTo = (target: BPatch_snippet, amount: Operand = 1) => assign(target, plus(target, amount));

export const element = (array: BPatch_snippet, index: Operand) =>
  new BPatch_arithExpr(BPatch_ref, array, index);

export const compare = (left: Operand, operator: BPatch_relOp, right: Operand) =>
  new BPatch_boolExpr(operator, left, right);

export const when = (condition: BPatch_snippet, body: BPatch_snippet) => new BPatch_ifExpr(condition, body);

export const param = (index: number) => new BPatch_paramExpr(index);

export const sequence = (...items: BPatch_snippet[]) => new BPatch_sequence(items);
