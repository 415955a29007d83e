import { primary, rows } from "./rows.js";

const INDEXED = "31:RRRxxxxxxxxxx0";
/** The last bit belongs to the register, or is a hint. */
const INDEXED_WIDE = "31:RRRxxxxxxxxxx.";

type Transfer = readonly [name: string, register: string, size: number, opcode: number];

/** The manual leaves the rest of the register undefined after these, and some processors keep it. */
const LOADS_PART = /^(lve|p?lxs)/;

/** The fields of a load or a store. A store names only the bytes of a general register that it uses. */
function moving(name: string, register: string, size: number, mode: string): string {
  if (!/^p?st/.test(name)) return `${LOADS_PART.test(name) ? "~" : "="}${register} <[${mode}:${size}]`;
  return `${register === "Rt" ? `Rt${size}` : register} >[${mode}:${size}]`;
}

const each = (pattern: string, mode: string, transfers: readonly Transfer[], traits = "") =>
  transfers
    .map(([name, register, size, opcode]) =>
      rows(pattern, `${name}=${opcode}`, `${moving(name, register, size, mode)} ${traits}`),
    )
    .join("");

/** Each has four forms: with a displacement or an index, and with or without an update. */
// prettier-ignore
const CLASSIC: readonly Transfer[] = [
  ["lwz", "Rt", 4, 32], ["lbz", "Rt", 1, 34], ["stw", "Rt", 4, 36], ["stb", "Rt", 1, 38], ["lhz", "Rt", 2, 40],
  ["lha", "Rt", 2, 42], ["sth", "Rt", 2, 44], ["lfs", "Ft", 4, 48], ["lfd", "Ft", 8, 50], ["stfs", "Ft", 4, 52],
  ["stfd", "Ft", 8, 54],
];

const variants = (rename: (name: string) => string, renumber: (opcode: number) => number) =>
  CLASSIC.map(([name, register, size, opcode]): Transfer => [rename(name), register, size, renumber(opcode)]);

const indexedOpcode = (opcode: number) => 32 * (opcode - 32) + 23;

// prettier-ignore
const general = () =>
  each("xxxxxx*", "d", CLASSIC) +
  each("xxxxxx*", "du", variants((name) => `${name}u`, (opcode) => opcode + 1)) +
  each(INDEXED, "x", variants((name) => `${name}x`, indexedOpcode)) +
  each(INDEXED, "xu", variants((name) => `${name}ux`, (opcode) => indexedOpcode(opcode + 1))) +
  each("58:*xx", "ds", [["ld", "Rt", 8, 0], ["lwa", "Rt", 4, 2]]) +
  each("58:*xx", "dsu", [["ldu", "Rt", 8, 1]]) +
  each("62:*xx", "ds", [["std", "Rt", 8, 0], ["stq", "general-pair", 16, 2]]) +
  each("62:*xx", "dsu", [["stdu", "Rt", 8, 1]]) +
  each("xxxxxx*0000", "dq", [["lq", "general-pair", 16, 56]]) +
  each(INDEXED, "x", [
    ["ldx", "Rt", 8, 21], ["stdx", "Rt", 8, 149], ["lwax", "Rt", 4, 341], ["ldbrx", "Rt", 8, 532],
    ["lwbrx", "Rt", 4, 534], ["lhbrx", "Rt", 2, 790], ["stdbrx", "Rt", 8, 660], ["stwbrx", "Rt", 4, 662],
    ["sthbrx", "Rt", 2, 918], ["lfiwax", "Ft", 4, 855], ["lfiwzx", "Ft", 4, 887], ["stfiwx", "Ft", 4, 983],
  ]) +
  each(INDEXED, "xu", [["ldux", "Rt", 8, 53], ["stdux", "Rt", 8, 181], ["lwaux", "Rt", 4, 373]]);

// prettier-ignore
const reservations = () =>
  each(INDEXED_WIDE, "x", [
    ["lbarx", "Rt", 1, 52], ["lharx", "Rt", 2, 116], ["lwarx", "Rt", 4, 20], ["ldarx", "Rt", 8, 84],
    ["lqarx", "general-pair", 16, 276],
  ], "!exclusive-load") +
  each("31:RRRxxxxxxxxxx1", "x", [
    ["stbcx.", "Rt", 1, 694], ["sthcx.", "Rt", 2, 726], ["stwcx.", "Rt", 4, 150], ["stdcx.", "Rt", 8, 214],
    ["stqcx.", "general-pair", 16, 182],
  ], "!exclusive-store");

// prettier-ignore
const vectors = () =>
  each(INDEXED, "aligned", [
    ["lvebx", "Vt", 1, 7], ["lvehx", "Vt", 2, 39], ["lvewx", "Vt", 4, 71], ["lvx", "Vt", 16, 103],
    ["lvxl", "Vt", 16, 359], ["stvebx", "Vt", 1, 135], ["stvehx", "Vt", 2, 167], ["stvewx", "Vt", 4, 199],
    ["stvx", "Vt", 16, 231], ["stvxl", "Vt", 16, 487],
  ]) +
  rows(INDEXED, "lvsl=6 lvsr=38", "=Vt [x:0]") +
  each(INDEXED_WIDE, "x", [
    ["lxsiwzx", "Xt8", 4, 12], ["lxsiwax", "Xt8", 4, 76], ["lxsspx", "Xt8", 4, 524], ["lxsdx", "Xt8", 8, 588],
    ["lxsibzx", "Xt8", 1, 781], ["lxsihzx", "Xt8", 2, 813], ["lxvdsx", "Xt", 8, 332], ["lxvwsx", "Xt", 4, 364],
    ["lxvx", "Xt", 16, 268], ["lxvw4x", "Xt", 16, 780], ["lxvh8x", "Xt", 16, 812], ["lxvd2x", "Xt", 16, 844],
    ["lxvb16x", "Xt", 16, 876], ["stxsiwx", "Xt8", 4, 140], ["stxsspx", "Xt8", 4, 652], ["stxsdx", "Xt8", 8, 716],
    ["stxsibx", "Xt8", 1, 909], ["stxsihx", "Xt8", 2, 941], ["stxvx", "Xt", 16, 396], ["stxvw4x", "Xt", 16, 908],
    ["stxvh8x", "Xt", 16, 940], ["stxvd2x", "Xt", 16, 972], ["stxvb16x", "Xt", 16, 1004],
  ]) +
  rows(INDEXED_WIDE, "lxvl=269 lxvll=301", "=Xt <[base:0] Rb") +
  rows(INDEXED_WIDE, "stxvl=397 stxvll=429", "Xt >[base:0] Rb") +
  each("57:*xx", "ds", [["lxsd", "Vt8", 8, 2], ["lxssp", "Vt8", 4, 3]]) +
  each("61:*xx", "ds", [["stxsd", "Vt8", 8, 2], ["stxssp", "Vt8", 4, 3]]) +
  each("61:*xxx", "dq", [["lxv", "Xq", 16, 1], ["stxv", "Xq", 16, 5]]) +
  each("6:*xxxx", "dq", [["lxvp", "vector-pair", 32, 0], ["stxvp", "vector-pair", 32, 1]]) +
  each(INDEXED, "x", [["lxvpx", "vector-pair", 32, 333], ["stxvpx", "vector-pair", 32, 461]]);

/** Every processor that runs little-endian Linux has cache blocks of 128 bytes. */
const caches = () =>
  rows(INDEXED, "dcbt=278 dcbtst=246", "^[hinted:0]") +
  rows("31:00000RRxxxxxxxxxx0", "dcbz=1014", ">[aligned:128]") +
  rows("31:00...RRxxxxxxxxxx0", "dcbst=54 dcbf=86 icbi=982", "[x:0]");

export const memoryRows = (): string => general() + reservations() + vectors() + caches();

// prettier-ignore
const WIDE: readonly Transfer[] = [
  ["plwa", "Rt", 4, 41], ["plxsd", "Vt8", 8, 42], ["plxssp", "Vt8", 4, 43], ["pstxsd", "Vt8", 8, 46],
  ["pstxssp", "Vt8", 4, 47], ["plq", "general-pair", 16, 56], ["pld", "Rt", 8, 57], ["plxvp", "vector-pair", 32, 58],
  ["pstq", "general-pair", 16, 60], ["pstd", "Rt", 8, 61], ["pstxvp", "vector-pair", 32, 62],
];

/** The words that may follow a prefix with a displacement. One kind of prefix `modifies` a classic instruction. */
export function prefixedRows(modifies: boolean, isRelative: boolean): string {
  const mode = isRelative ? "relative" : "long";
  // prettier-ignore
  const known = modifies
    ? each("xxxxxx*", mode, variants((name) => `p${name}`, (opcode) => opcode)) +
      primary("paddi=14", isRelative ? "=Rt relative" : "=Rt Za long")
    : each("xxxxxx*", mode, WIDE) + each("xxxxx*", mode, [["plxv", "Xp", 16, 25], ["pstxv", "Xp", 16, 27]]);
  return `${known}* ? !invalid`;
}
