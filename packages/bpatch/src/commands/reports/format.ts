/** The version of the JSON reports. A later one must still read every earlier one. */
export const REPORT_VERSION = 1;

export interface Skipped {
  readonly name: string;
  readonly object: string;
  readonly reason: string;
}

/** Addresses are link-time ones, in hexadecimal after `0x`. */
export interface FunctionCount {
  readonly name: string;
  readonly object: string;
  readonly address: string;
  readonly calls: number;
}

export interface BlockCount {
  readonly function: string;
  readonly object: string;
  readonly address: string;
  readonly hits: number;
}

export interface CountReport {
  readonly version: number;
  readonly functions: readonly FunctionCount[];
  readonly skipped: readonly Skipped[];
}

export interface CoverReport {
  readonly version: number;
  readonly blocks: readonly BlockCount[];
  readonly skipped: readonly Skipped[];
}

/** JSON with one entry on each line, so that `grep` and `diff` work on it. */
export function toJson(report: object): string {
  const list = (items: unknown[]) =>
    `[\n${items.map((item) => `    ${JSON.stringify(item)}`).join(",\n")}\n  ]`;
  const text = (value: unknown) =>
    Array.isArray(value) && value.length > 0 ? list(value) : JSON.stringify(value);
  const members = Object.entries(report).map(([key, value]) => `  ${JSON.stringify(key)}: ${text(value)}`);
  return `{\n${members.join(",\n")}\n}\n`;
}
