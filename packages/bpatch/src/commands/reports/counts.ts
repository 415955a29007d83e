import { deflateSync, inflateSync } from "node:zlib";
import { formatAddress } from "../../library/arguments.js";
import { COUNTER_BYTES, COUNTS_MAGIC, COUNTS_VERSION, HEADER_FIELDS } from "../../rewriting/counts-file.js";
import { CommandError } from "../failure.js";
import { type CountReport, type CoverReport, REPORT_VERSION, type Skipped } from "./format.js";

/** What the counters of a counts file stand for, in their order. */
export interface CountsDescription {
  readonly counts: "calls" | "blocks";
  readonly functions: readonly {
    readonly name: string;
    readonly object: string;
    /** The link-time address of its entry. */
    readonly entry: number;
    /** For each counter, its place's distance from the entry, or null if that was refused. */
    readonly offsets: readonly (number | null)[];
  }[];
  readonly skipped: readonly Skipped[];
}

export const encodeDescription = (description: CountsDescription): Uint8Array =>
  deflateSync(JSON.stringify(description));

export const isCountsFile = (bytes: Buffer): boolean =>
  bytes.toString("latin1", 0, COUNTS_MAGIC.length) === COUNTS_MAGIC;

/** The report that a live run would have given. */
export function reportOfCounts(bytes: Buffer, path: string): CountReport | CoverReport {
  const field = (offset: number) =>
    bytes.length >= HEADER_FIELDS.end ? bytes.readUInt32LE(offset) : Infinity;
  const [version, start] = [field(HEADER_FIELDS.version), field(HEADER_FIELDS.countersAt)];
  if (version !== COUNTS_VERSION && version !== Infinity)
    throw new CommandError(`${path} has format version ${version}, which this release cannot read`);
  if (bytes.length < start + field(HEADER_FIELDS.countersSize))
    throw new CommandError(`${path} is cut short`);
  try {
    const packed = bytes.subarray(
      HEADER_FIELDS.end,
      HEADER_FIELDS.end + field(HEADER_FIELDS.descriptionSize),
    );
    const { counts, functions, skipped } = JSON.parse(inflateSync(packed).toString()) as CountsDescription;
    let counter = 0;
    const places = functions.flatMap(({ name, object, entry, offsets }) =>
      offsets.flatMap((offset) => {
        const count = Number(bytes.readBigUInt64LE(start + COUNTER_BYTES * counter++));
        return offset === null ? [] : { name, object, address: formatAddress(entry + offset), count };
      }),
    );
    if (counts === "calls")
      return {
        version: REPORT_VERSION,
        functions: places.map(({ count, ...place }) => ({ ...place, calls: count })),
        skipped,
      };
    const blocks = places.map(({ name, object, address, count }) => ({
      function: name,
      object,
      address,
      hits: count,
    }));
    return { version: REPORT_VERSION, blocks, skipped };
  } catch {
    throw new CommandError(`${path} is damaged: its counters do not match their description`);
  }
}
