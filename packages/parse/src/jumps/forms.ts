import { constant, sum, type Term } from "./term.js";

/** How a table turns an offset into a destination: `base + scale * entry at (table + offset)`. */
export interface TableForm {
  readonly table: number;
  readonly entrySize: number;
  readonly isSigned: boolean;
  /** Zero if the entries are whole addresses. */
  readonly base: number;
  readonly scale: number;
}

/** The value of an addend, if it is always the same. */
export type ConstantOf = (addend: Term) => number | null;

/** A sum, split into what is the same every time and what varies. */
export function separate(term: Term, constantOf: ConstantOf): [number, Term | null] {
  let fixed = 0;
  let varying: Term | null = null;
  const addends = [term];
  for (let addend = addends.pop(); addend; addend = addends.pop()) {
    if (addend.kind === "sum") {
      addends.push(addend.a, addend.b);
      continue;
    }
    const value = addend.kind === "constant" ? addend.n : constantOf(addend);
    if (value !== null) fixed += value;
    else varying = varying ? sum(varying, addend) : addend;
  }
  return [fixed, varying];
}

/** In a small file, the displacement of a load can pass for an address. */
const LARGEST_DISPLACEMENT = 0x8000;

/** Whether a sum has a register that is not known to be a scaled index. */
const mayHoldBase = (term: Term): boolean =>
  term.kind === "register" || (term.kind === "sum" && (mayHoldBase(term.a) || mayHoldBase(term.b)));

/** The table from which a destination is read, and the offset into it. Null until both addresses are known. */
export function tableFormOf(
  destination: Term,
  constantOf: ConstantOf,
  isMapped: (address: number) => boolean,
  wordSize: number,
): [TableForm, Term] | null {
  const [base, distance] = separate(destination, constantOf);
  const [entry, scale] = distance?.kind === "scaled" ? [distance.a, distance.n] : [distance, 1];
  const read = entry?.kind === "signed" ? entry.a : entry;
  if (!entry || read?.kind !== "load" || entry.n !== read.n) return null;
  if (base === 0 ? read.n < 4 || scale !== 1 : !isMapped(base)) return null;
  const [table, offset] = separate(read.a, constantOf);
  if (!isMapped(table) || (table < LARGEST_DISPLACEMENT && read.n > 1 && offset && mayHoldBase(offset)))
    return null;
  // A sum of whole words wraps around, so a large distance leads backwards.
  const isSigned = entry !== read || (read.n === wordSize && base !== 0);
  return [{ table, entrySize: read.n, isSigned, base, scale }, offset ?? constant(0)];
}
