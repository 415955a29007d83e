import { SnippetError, type SnippetErrorCode } from "@bpatch/codegen";

/** A place in the text, counted from 1. An interpolated value takes the three columns of `${}`. */
export interface Position {
  readonly line: number;
  readonly column: number;
}

export type Token = Position &
  (
    | { readonly kind: "name" | "symbol" | "number" | "end"; readonly text: string }
    | { readonly kind: "string" | "character"; readonly text: string; readonly bytes: Uint8Array }
    | { readonly kind: "value"; readonly text: string; readonly value: unknown }
  );

/** An error that already says where it is. */
export class SourceError extends SnippetError {
  constructor({ line, column }: Position, problem: string, code: SnippetErrorCode = "invalid") {
    super(code, `${line > 1 ? `line ${line}, ` : ""}column ${column}: ${problem}`);
  }
}

const patterns = {
  space: /[\s\ufeff]+|\/\/.*|\/\*[\s\S]*?\*\//y,
  name: /(?:::)?[\p{L}_$][\p{L}\d_$]*(?:::[\p{L}_$][\p{L}\d_$]*)*/uy,
  number: /0[xX]\w+|\.?\d(?:[eE][+-]|[\w.])*/y,
  string: /"(?:[^"\\\n]|\\.)*"/y,
  character: /'(?:[^'\\\n]|\\.)+'/y,
  symbol: /<<=|>>=|->|\+\+|--|<<|>>|&&|\|\||[-+*/%&|^<>=!]=|(?!\/\*)[-+*/%&|^<>=!~?:;,.(){}[\]]/y,
};

const escapes: Partial<Record<string, number>> = { a: 7, b: 8, t: 9, n: 10, v: 11, f: 12, r: 13, e: 27 };

function bytesOf(literal: string): Uint8Array {
  const parts = literal.slice(1, -1).match(/\\x[\da-fA-F]{1,2}|\\[0-7]{1,3}|\\.|[^\\]+/gs) ?? [];
  const decode = (part: string) => {
    if (part[0] !== "\\") return Buffer.from(part);
    if (/^\\(x.|[0-7])/.test(part))
      return Buffer.of(part[1] === "x" ? parseInt(part.slice(2), 16) : parseInt(part.slice(1), 8));
    return Buffer.of(escapes[part[1]] ?? part.charCodeAt(1));
  };
  return Buffer.concat(parts.map(decode));
}

function matchAt(text: string, offset: number): [keyof typeof patterns, string] | undefined {
  for (const [kind, pattern] of Object.entries(patterns)) {
    pattern.lastIndex = offset;
    const found = pattern.exec(text);
    if (found) return [kind as keyof typeof patterns, found[0]];
  }
  return undefined;
}

/** The tokens of a template. Each value is one token, so it can never be taken for source. */
export function tokenize(parts: readonly string[], values: readonly unknown[]): Token[] {
  const tokens: Token[] = [];
  let position: Position = { line: 1, column: 1 };
  const pass = (text: string) => {
    const lines = text.split("\n");
    const column = (lines.length > 1 ? 1 : position.column) + lines[lines.length - 1].length;
    position = { line: position.line + lines.length - 1, column };
  };
  parts.forEach((part, index) => {
    for (let offset = 0; offset < part.length;) {
      const [kind, text] = matchAt(part, offset) ?? [];
      if (kind === undefined || text === undefined) {
        const isOpen = `"'/`.includes(part[offset]);
        throw new SourceError(
          position,
          isOpen ? "this is not closed" : `${JSON.stringify(part[offset])} has no meaning`,
        );
      }
      if (kind === "string" || kind === "character")
        tokens.push({ kind, text, bytes: bytesOf(text), ...position });
      else if (kind !== "space") tokens.push({ kind, text, ...position });
      offset += text.length;
      pass(text);
    }
    if (index === parts.length - 1) return;
    tokens.push({ kind: "value", text: "${}", value: values[index], ...position });
    pass("${}");
  });
  return [...tokens, { kind: "end", text: "the end", ...position }];
}
