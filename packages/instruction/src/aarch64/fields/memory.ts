import {
  bits,
  type Field,
  memoryOperand,
  type Place,
  relativeMemory,
  signedBits,
} from "../../risc/fields.js";
import { laneCount, laneSize, pairScale, structureCount, transferScale, vectorSize } from "./registers.js";

const NO_REGISTER = 31;
const TAG_GRANULE = 16;

const atBase = (word: number, displacement: number, size: number) =>
  memoryOperand(bits(word, 5, 5), displacement, size);

/** An odd mode steps the base: 1 after the access, and 3 before it. */
function stepping(word: number, mode: number, by: number, size: number): Place {
  const place = atBase(word, mode === 1 ? 0 : by, size);
  return mode & 1 ? Object.assign(place, { update: { by, register: null } }) : place;
}

function indexed(word: number): Place {
  const size = 1 << transferScale(word);
  const index = bits(word, 16, 5);
  if (index === NO_REGISTER) return atBase(word, 0, size);
  const place = { ...atBase(word, 0, size), index, scale: bits(word, 12, 1) ? size : 1 };
  return bits(word, 13, 1) ? place : { ...place, indexSize: 4, isIndexSigned: bits(word, 15, 1) === 1 };
}

const pair = (word: number, step: number, size: number) =>
  stepping(word, bits(word, 23, 2), signedBits(word, 15, 7) * step, size);

function structure(word: number, size: number): Place {
  if (!bits(word, 23, 1)) return atBase(word, 0, size);
  const register = bits(word, 16, 5);
  const update = register === NO_REGISTER ? { by: size, register: null } : { by: 0, register };
  return { ...atBase(word, 0, size), update };
}

function authenticated(word: number): Place {
  const by = 8 * (bits(word, 12, 9) - 512 * bits(word, 22, 1));
  return { ...stepping(word, 2 + bits(word, 11, 1), by, 8), isInexact: true };
}

/** The displacement counts vectors, whose length is not known. */
const scalable = (word: number, vectors: number): Place => ({
  ...atBase(word, 0, 0),
  isInexact: vectors !== 0,
});

function scalableIndexed(word: number, scale: number): Place {
  return { ...atBase(word, 0, 0), index: bits(word, 16, 5), scale, isConditional: true };
}

/** By bits 21 to 24 of a contiguous load. */
const LOADED_ELEMENT = [1, 1, 1, 1, 4, 2, 2, 2, 2, 2, 4, 4, 1, 1, 1, 8];

export function memoryFields(): Record<string, Field> {
  const size = (word: number) => 1 << transferScale(word);
  const unsigned = (word: number) => atBase(word, bits(word, 10, 12) * size(word), size(word));
  const unscaled = (word: number) => stepping(word, bits(word, 10, 2), signedBits(word, 12, 9), size(word));
  const hinted = (read: (word: number) => Place) => (word: number) => ({
    ...read(word),
    prefetch: word & 31,
  });
  const places: Record<string, (word: number) => Place> = {
    base: (word) => atBase(word, 0, 1 << (word >>> 30)),
    "base-pair": (word) => atBase(word, 0, 8 << bits(word, 30, 1)),
    unsigned,
    unscaled,
    indexed,
    "hinted-unsigned": hinted(unsigned),
    "hinted-unscaled": hinted(unscaled),
    "hinted-indexed": hinted(indexed),
    pair: (word) => pair(word, 1 << pairScale(word), 2 << pairScale(word)),
    "tagged-pair": (word) => pair(word, TAG_GRANULE, TAG_GRANULE),
    granules: (word) =>
      stepping(
        word,
        bits(word, 10, 2),
        signedBits(word, 12, 9) * TAG_GRANULE,
        TAG_GRANULE << bits(word, 23, 1),
      ),
    authenticated,
    structures: (word) => structure(word, structureCount(word) * vectorSize(word)),
    lanes: (word) => structure(word, laneCount(word) * laneSize(word)),
    d: (word) => memoryOperand((word & 31) === NO_REGISTER ? null : word & 31, 0, 0),
    // How the registers stand between the parts of a copy is up to the processor.
    "moving-d": (word) => ({ ...memoryOperand(word & 31, 0, 0), isInexact: true }),
    "moving-m": (word) => ({ ...memoryOperand(bits(word, 16, 5), 0, 0), isInexact: true }),
    "whole-vector": (word) => scalable(word, bits(word, 16, 6) | bits(word, 10, 3)),
    predicated: (word) => ({ ...scalable(word, bits(word, 16, 4)), isConditional: true }),
    "predicated-load": (word) => scalableIndexed(word, LOADED_ELEMENT[bits(word, 21, 4)]),
    "predicated-store": (word) => scalableIndexed(word, 1 << bits(word, 23, 2)),
  };
  const fields: Record<string, Field> = {};
  for (const [name, read] of Object.entries(places))
    fields[`[${name}]`] = { operands: ({ word }) => read(word) };

  const literal = relativeMemory(
    ({ word, address }) => address + 4 * signedBits(word, 5, 19),
    (word) => 4 << (bits(word, 26, 1) ? word >>> 30 : bits(word, 30, 1)),
  );
  fields["[literal]"] = literal;
  fields["[hinted-literal]"] = {
    ...literal,
    operands: (encoding) => ({ ...(literal.operands?.(encoding) as Place), prefetch: encoding.word & 31 }),
  };
  return fields;
}
