const defaults = {
  debugParsing: true,
  trampRecursive: false,
  typeChecking: true,
  delayedParsing: true,
  mergeTramp: true,
  saveFPR: true,
  baseTrampDeletion: true,
  livenessAnalysis: true,
  instrStackFrames: false,
};

/** The switches of the one `BPatch`. They are global because snippets are built with no process at hand. */
export const settings = { ...defaults };

export function resetSettings(): void {
  Object.assign(settings, defaults);
}
