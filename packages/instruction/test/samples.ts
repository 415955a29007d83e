import { readFileSync } from "node:fs";
import { join } from "node:path";
import { output, scratchFolder } from "test-support";

export const libc = output("gcc", ["-print-file-name=libc.so.6"]).trim();
export const python = "/usr/bin/python3.11";

/** A program's `.text`, as binutils extracts it. */
export function textOf(path: string, objcopy = "objcopy"): Uint8Array {
  const copy = join(scratchFolder(), "text");
  output(objcopy, ["-O", "binary", "--only-section=.text", path, copy]);
  return readFileSync(copy);
}

/** Each line of objdump's listing of a program's `.text`. */
export function listingOf(path: string, objdump: string, ...options: string[]) {
  const listing = output(objdump, ["-dz", "--section=.text", "--no-show-raw-insn", ...options, path]);
  return parseListing(listing);
}

export function parseListing(listing: string) {
  return Array.from(listing.matchAll(/^ *([0-9a-f]+):\t(.*)/gm), (match) => ({
    address: parseInt(match[1], 16),
    text: match[2],
  }));
}

/** A seeded xorshift generator of numbers below a bound. */
export function randomNumbers(seed: number) {
  let state = seed;
  return (bound: number) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 8) % bound;
  };
}

const prefixes = [0x66, 0x66, 0xf2, 0xf3, 0xf0, 0x67, 0x64, 0x65, 0x2e, 0x48];

/** Random 16-byte strings, steered so that prefixes and every opcode map come up often. */
export function* randomEncodings(seed: number, count: number, bits = 64) {
  const random = randomNumbers(seed);
  // In 32-bit code, the byte after a VEX-like prefix has its top bits set.
  const top = bits === 32 ? 0xc0 : 0;
  const escapes = [
    () => [],
    () => [],
    () => [0x0f],
    () => [0x0f],
    () => [0x0f, 0x38 + 2 * random(2)],
    () => [0xc5, top | random(256) | (random(2) * 0x78)],
    () => [0xc4, top | (random(8) << 5) | random(5), random(256) | (random(2) * 0x78)],
    () => [0x62, top | (random(16) << 4) | random(8), random(256) | 4 | (random(2) * 0x78), random(256)],
    () => [0x8f, (random(8) << 5) | (8 + random(4)), random(256) & 0xfc],
  ];
  for (let n = 0; n < count; n++) {
    const kind = random(escapes.length);
    const head = [];
    while (random(kind < 5 ? 3 : 12) === 0 && head.length < 11) head.push(prefixes[random(prefixes.length)]);
    if (kind < 5 && random(2) && bits === 64) head.push(0x40 + random(16));
    const bytes = new Uint8Array(16);
    for (let at = 0; at < 16; at++) bytes[at] = random(256);
    bytes.set([...head, ...escapes[kind]()]);
    yield bytes;
  }
}

export const show = (bytes: Uint8Array) => Buffer.from(bytes).toString("hex");
