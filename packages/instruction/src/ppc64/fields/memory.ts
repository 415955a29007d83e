import {
  bits,
  type Field,
  memoryOperand,
  type Place,
  type Reader,
  relativeMemory,
  signedBits,
} from "../../risc/fields.js";
import { longDisplacement, longRelative } from "./constants.js";

/** r0 as a base stands for 0. */
const baseOf = (word: number) => bits(word, 16, 5) || null;

const displaced = (word: number, multiple: number, size: number) =>
  memoryOperand(baseOf(word), signedBits(word, 0, 16) & -multiple, size);

function indexed(word: number, size: number): Place {
  const [base, index] = [baseOf(word), bits(word, 11, 5)];
  return base === null
    ? memoryOperand(index, 0, size)
    : Object.assign(memoryOperand(base, 0, size), { index });
}

const stepping = (place: Place): Place =>
  Object.assign(place, { update: { by: place.displacement, register: place.index } });

/** A hint to store is told from the same hint to load by this. */
const FOR_STORING = 32;

const modes: Readonly<Record<string, ((size: number) => Reader<Place>) | undefined>> = {
  d:
    (size) =>
    ({ word }) =>
      displaced(word, 1, size),
  ds:
    (size) =>
    ({ word }) =>
      displaced(word, 4, size),
  dq:
    (size) =>
    ({ word }) =>
      displaced(word, 16, size),
  du:
    (size) =>
    ({ word }) =>
      stepping(displaced(word, 1, size)),
  dsu:
    (size) =>
    ({ word }) =>
      stepping(displaced(word, 4, size)),
  x:
    (size) =>
    ({ word }) =>
      indexed(word, size),
  xu:
    (size) =>
    ({ word }) =>
      stepping(indexed(word, size)),
  aligned:
    (size) =>
    ({ word }) => ({ ...indexed(word, size), alignment: size }),
  base:
    (size) =>
    ({ word }) =>
      memoryOperand(baseOf(word), 0, size),
  hinted:
    (size) =>
    ({ word }) => ({
      ...indexed(word, size),
      prefetch: bits(word, 21, 5) + (bits(word, 9, 1) ? 0 : FOR_STORING),
    }),
  long: (size) => (encoding) => memoryOperand(baseOf(encoding.word), longDisplacement(encoding), size),
};

/** A way of addressing and a size: `[ds:8]`. */
export function memoryField(name: string): Field | undefined {
  const parts = /^\[(\w+):(\d+)\]$/.exec(name);
  if (!parts) return undefined;
  const size = Number(parts[2]);
  if (parts[1] === "relative") return relativeMemory(longRelative, () => size);
  const mode = modes[parts[1]];
  return mode && { operands: mode(size) };
}
