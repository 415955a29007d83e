import type { PatchOutline, PlacedDoor, Substitution } from "@bpatch/codegen";

/**
 * Each patch's code is followed by a manifest, from which a later mutator can take the patch over, however the
 * one that made it has ended. It is `MAGIC` and then whole numbers of seven bits a byte, low bits first.
 */
export const MAGIC = "\0bpatch 1\0";

/** What a patch does besides running probes. */
export interface Diversions {
  readonly calls: readonly (readonly [address: number, Substitution])[];
  readonly replacement?: number;
  /** The address of the jump through which the replaced function's own code is called. */
  readonly bodyEntry?: number;
}

export interface Manifest extends PatchOutline {
  readonly codeSize: number;
  readonly diversions: Diversions;
}

const TACTICS: readonly PlacedDoor["tactic"][] = ["jump", "padding", "call", "hop", "trap"];
/** Each word of a mark is stored as its difference from the same word of the mark before. */
const MARK_WORDS = 4;
const LONGEST_NUMBER = 8;

export function encodeManifest({
  entry,
  bias,
  codeSize,
  marks,
  doors,
  vacated,
  diversions,
}: Manifest): Uint8Array {
  const { calls, replacement = 0, bodyEntry = 0 } = diversions;
  const header = [
    entry,
    bias,
    codeSize,
    replacement,
    bodyEntry,
    marks.length,
    doors.length,
    calls.length,
    vacated.length,
  ];
  const count = header.length + marks.length + 6 * doors.length + 2 * calls.length + vacated.length;
  const bytes = Buffer.allocUnsafe(MAGIC.length + count * LONGEST_NUMBER);
  let size = bytes.write(MAGIC, "latin1");
  const put = (value: number) => {
    let rest = value < 0 ? -2 * value - 1 : 2 * value;
    for (; rest >= 128; rest = Math.floor(rest / 128)) bytes[size++] = 128 + (rest % 128);
    bytes[size++] = rest;
  };

  header.forEach(put);
  for (let at = 0; at < marks.length; at++) put(marks[at] - (at < MARK_WORDS ? 0 : marks[at - MARK_WORDS]));
  for (const { tactic, instruction, address, size: length, island = address, offset } of doors) {
    [
      TACTICS.indexOf(tactic),
      instruction - entry,
      address - instruction,
      length,
      island - address,
      offset,
    ].forEach(put);
  }
  for (const [address, call] of calls)
    [address - entry, call.kind === "redirect-call" ? call.destination : 0].forEach(put);
  for (const address of vacated) put(address - entry);
  return new Uint8Array(bytes.subarray(0, size));
}

/** Reads the manifest whose magic is at an offset. Null if it is cut short or makes no sense. */
export function decodeManifest(bytes: Uint8Array, offset: number): Manifest | null {
  let at = offset + MAGIC.length;
  const next = () => {
    let value = 0;
    for (let scale = 1; at++ < bytes.length; scale *= 128) {
      value += (bytes[at - 1] & 127) * scale;
      if (bytes[at - 1] < 128) break;
    }
    return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
  };
  const [entry, bias, codeSize, replacement, bodyEntry, ...counts] = Array.from({ length: 9 }, next);
  if (![codeSize, ...counts].every((count) => count >= 0 && count <= bytes.length) || codeSize > offset)
    return null;

  const marks = new Int32Array(counts[0]);
  for (let word = 0; word < marks.length; word++)
    marks[word] = next() + (word < MARK_WORDS ? 0 : marks[word - MARK_WORDS]);
  const doors = Array.from({ length: counts[1] }, (): PlacedDoor => {
    const [tactic, instruction] = [TACTICS[next()], entry + next()];
    const [address, size, island, to] = [instruction + next(), next(), next(), next()];
    return {
      tactic,
      instruction,
      address,
      size,
      island: tactic === "hop" ? address + island : undefined,
      offset: to,
    };
  });
  const calls = Array.from({ length: counts[2] }, (): [number, Substitution] => {
    const [address, destination] = [entry + next(), next()];
    return [address, destination === 0 ? { kind: "remove-call" } : { kind: "redirect-call", destination }];
  });
  const vacated = Array.from({ length: counts[3] }, () => entry + next());
  if (at > bytes.length || doors.length === 0 || !doors.every(({ tactic }) => TACTICS.includes(tactic)))
    return null;
  const diversions = { calls, replacement: replacement || undefined, bodyEntry: bodyEntry || undefined };
  return { entry, bias, codeSize, marks, doors, vacated, diversions };
}
