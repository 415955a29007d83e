import { readFileSync } from "node:fs";
import { CommandError } from "./failure.js";

const reasons: Partial<Record<string, string>> = {
  ENOENT: "there is no such file",
  EACCES: "permission denied",
  EISDIR: "it is a folder",
};

/** Runs `open`, and words the usual failures of opening a file. */
export function opening<T>(path: string, open: (path: string) => T): T {
  try {
    return open(path);
  } catch (error) {
    const reason = reasons[(error as NodeJS.ErrnoException).code ?? ""];
    throw reason ? new CommandError(`cannot read ${path}: ${reason}`) : error;
  }
}

export const readBytes = (path: string): Buffer => opening(path, (each) => readFileSync(each));

/** A text file as any editor may have saved it: UTF-8 or UTF-16, with a byte-order mark or not, and any line ends. */
export function readText(path: string, bytes = readBytes(path)): string {
  const encoding = { fffe: "utf-16le", feff: "utf-16be" }[bytes.toString("hex", 0, 2)] ?? "utf-8";
  return new TextDecoder(encoding).decode(bytes).replace(/\r\n?/g, "\n");
}

/** Snippet text from an option: the text itself, or `@FILE`. */
export const snippetText = (argument: string): string =>
  argument.startsWith("@") ? readText(argument.slice(1)) : argument;
