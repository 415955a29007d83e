export { CodeBuffer, type FixupKind, Label, type Target, type Window } from "./code-buffer.js";
export { type BorrowedFrame, frameAt, type FrameRow, type SavedRegister } from "./frame-rows.js";
export * from "./linkage.js";
