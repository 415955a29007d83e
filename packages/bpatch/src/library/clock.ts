/** Milliseconds on a steady clock. The first use of `performance` would load a dozen of Node's modules. */
export const now = (): number => 1000 * process.uptime();
