export {
  decodeFrameExpression,
  evaluateFrameExpression,
  type ExpressionInputs,
} from "./expressions/evaluate.js";
export {
  type BinaryOperator as TermOperator,
  offsetBy,
  operandsOf,
  type Piece,
  type Place,
  splitOffset,
  type Term,
} from "./expressions/terms.js";
export type * from "./model.js";
export { DebugInfo, debugInfoOf } from "./debug-info.js";
