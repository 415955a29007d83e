export const TIME_LIMIT_MS = 60_000;

export function sleepSync(milliseconds: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}

/** Blocks until the condition holds, without letting Node's event loop run. */
export function until(condition: () => unknown, what = String(condition)): void {
  for (const deadline = performance.now() + TIME_LIMIT_MS; !condition(); sleepSync(0.5)) {
    if (performance.now() > deadline) throw new Error(`still waiting for ${what}`);
  }
}
