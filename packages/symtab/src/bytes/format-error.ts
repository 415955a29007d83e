/** Which bytes are being read, for error messages. */
export interface Origin {
  readonly file: string;
  /** A section or table, such as `.debug_info` or `program headers`. */
  readonly structure: string;
}

/** A file is truncated, damaged, past a limit, or in a format that cannot be read. */
export class FormatError extends Error {
  override readonly name = "FormatError";
  readonly file: string;
  readonly structure: string;

  constructor(
    origin: Origin,
    /** Bytes from the start of the structure. */
    readonly offset: number,
    /** What is wrong, without the place. */
    readonly problem: string,
  ) {
    super(`${origin.file}: ${problem} (${origin.structure}, offset 0x${offset.toString(16)})`);
    this.file = origin.file;
    this.structure = origin.structure;
  }
}
