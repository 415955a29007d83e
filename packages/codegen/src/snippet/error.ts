/**
 * - `type`: the types of some operands do not go together.
 * - `invalid`: the snippet has no meaning, or none at its site.
 * - `unsupported`: it has a meaning, but code for it cannot be generated safely.
 */
export type SnippetErrorCode = "type" | "invalid" | "unsupported";

/** Why a snippet cannot be built or compiled. */
export class SnippetError extends Error {
  override readonly name = "SnippetError";

  constructor(
    readonly code: SnippetErrorCode,
    message: string,
  ) {
    super(message);
  }
}
