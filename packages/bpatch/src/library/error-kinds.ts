export const BPatchFatal = "BPatchFatal";
export const BPatchSerious = "BPatchSerious";
export const BPatchWarning = "BPatchWarning";
export const BPatchInfo = "BPatchInfo";
export type BPatchErrorLevel =
  typeof BPatchFatal | typeof BPatchSerious | typeof BPatchWarning | typeof BPatchInfo;

/** Every kind of failure. Programs rely on the numbers, so a number never changes its meaning. */
export const errorKinds = {
  attach: { number: 26, title: "attach failed" },
  create: { number: 68, title: "process creation failed" },
  notFound: { number: 100, title: "look-up failed" },
  typeMismatch: { number: 112, title: "type mismatch" },
  loadLibrary: { number: 124, title: "library load failed" },
  badArgument: { number: 200, title: "bad argument" },
  badState: { number: 201, title: "not possible in this state" },
  badFile: { number: 202, title: "unreadable file" },
  badSnippet: { number: 203, title: "invalid snippet" },
  refused: { number: 204, title: "cannot instrument safely" },
  unsupported: { number: 205, title: "not supported" },
  processControl: { number: 206, title: "process control failed" },
  oneTimeCode: { number: 207, title: "one-time code failed" },
  outOfMemory: { number: 208, title: "no memory in the mutatee" },
} as const;

export type ErrorKind = keyof typeof errorKinds;
