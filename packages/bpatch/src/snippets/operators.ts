export const BPatch_assign = "assign";
export const BPatch_plus = "plus";
export const BPatch_minus = "minus";
export const BPatch_divide = "divide";
export const BPatch_times = "times";
export const BPatch_mod = "mod";
export const BPatch_ref = "ref";
export const BPatch_seq = "seq";
export const BPatch_bit_and = "bit_and";
export const BPatch_bit_or = "bit_or";
export const BPatch_xor = "xor";
export const BPatch_left_shift = "left_shift";
export const BPatch_right_shift = "right_shift";

export type BPatch_binOp =
  | typeof BPatch_assign
  | typeof BPatch_plus
  | typeof BPatch_minus
  | typeof BPatch_divide
  | typeof BPatch_times
  | typeof BPatch_mod
  | typeof BPatch_ref
  | typeof BPatch_seq
  | typeof BPatch_bit_and
  | typeof BPatch_bit_or
  | typeof BPatch_xor
  | typeof BPatch_left_shift
  | typeof BPatch_right_shift;

export const BPatch_negate = "negate";
export const BPatch_addr = "addr";
export const BPatch_deref = "deref";
export const BPatch_bit_compl = "bit_compl";
export const BPatch_not = "not";

export type BPatch_unOp =
  | typeof BPatch_negate
  | typeof BPatch_addr
  | typeof BPatch_deref
  | typeof BPatch_bit_compl
  | typeof BPatch_not;

export const BPatch_lt = "lt";
export const BPatch_eq = "eq";
export const BPatch_gt = "gt";
export const BPatch_le = "le";
export const BPatch_ne = "ne";
export const BPatch_ge = "ge";
export const BPatch_and = "and";
export const BPatch_or = "or";

export type BPatch_relOp =
  | typeof BPatch_lt
  | typeof BPatch_eq
  | typeof BPatch_gt
  | typeof BPatch_le
  | typeof BPatch_ne
  | typeof BPatch_ge
  | typeof BPatch_and
  | typeof BPatch_or;
