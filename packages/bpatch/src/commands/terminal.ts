import { fstatSync } from "node:fs";
import type * as Tty from "node:tty";
import { loadNow } from "../library/later.js";

export const isTerminal = (descriptor: number): boolean =>
  fstatSync(descriptor).isCharacterDevice() && loadNow<typeof Tty>("node:tty").isatty(descriptor);

/** Text from a binary, with what would steer a terminal or break a line spelled out. */
export function printable(text: string): string {
  const escape = (character: string) => `\\x${character.charCodeAt(0).toString(16).padStart(2, "0")}`;
  return text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, escape);
}

/** Rows as aligned columns. A column whose cells are all numbers is aligned to the right. */
export function table(
  heading: readonly string[],
  rows: readonly (readonly (string | number | bigint)[])[],
): string {
  const isNumeric = heading.map(
    (_, column) =>
      rows.length > 0 && rows.every((row) => typeof row[column] !== "string" || row[column].endsWith("%")),
  );
  const cells = [
    heading,
    ...rows.map((row) => row.map((cell) => (typeof cell === "string" ? printable(cell) : grouped(cell)))),
  ];
  // One very long name must not push every other row's columns off the screen.
  const widths = heading.map((_, column) =>
    Math.min(
      60,
      cells.reduce((most, row) => Math.max(most, row[column].length), 0),
    ),
  );
  const pad = (cell: string, column: number) =>
    isNumeric[column] ? cell.padStart(widths[column]) : cell.padEnd(widths[column]);
  return cells.map((row) => `${row.map(pad).join("  ").trimEnd()}\n`).join("");
}

export const grouped = (value: number | bigint): string => String(value).replace(/\B(?=(\d{3})+$)/g, ",");

export const plural = (count: number, noun: string): string =>
  `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;

const styles = { bold: 1, dim: 2, yellow: 33, cyan: 36 };
export type Paint = (style: keyof typeof styles, text: string) => string;

export const plain: Paint = (_, text) => text;

/** Colours text if a descriptor is a terminal, unless `NO_COLOR` says not to. */
export function paintFor(descriptor: number): Paint {
  const isWanted = !process.env.NO_COLOR && process.env.TERM !== "dumb" && isTerminal(descriptor);
  return isWanted ? (style, text) => `\x1b[${styles[style]}m${text}\x1b[0m` : plain;
}
