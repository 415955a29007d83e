import type { ByteReader } from "../bytes/byte-reader.js";
import { PointerEncoding, readEncodedPointer, readEncodedValue } from "./pointers.js";

/** What a group of FDEs has in common (a CIE). */
export interface CommonEntry {
  readonly codeAlignment: number;
  readonly dataAlignment: number;
  readonly returnAddressRegister: number;
  readonly pointerEncoding: number;
  readonly lsdaEncoding: number;
  readonly hasAugmentationData: boolean;
  readonly isSignalFrame: boolean;
  readonly instructions: ByteReader;
}

/** An FDE. */
export interface FrameEntry {
  readonly common: CommonEntry;
  readonly start: number;
  readonly end: number;
  /** 0 if there is none. */
  readonly lsda: number;
  readonly instructions: ByteReader;
  /** The address of position 0 of `instructions`. */
  readonly base: number;
}

export function readCommonEntry(reader: ByteReader): CommonEntry {
  const version = reader.u8();
  const augmentation = reader.cString();
  if (version >= 4) reader.skip(2);
  const codeAlignment = reader.uleb();
  const dataAlignment = reader.sleb();
  const returnAddressRegister = version === 1 ? reader.u8() : reader.uleb();
  const hasAugmentationData = augmentation.startsWith("z");
  let pointerEncoding: number = PointerEncoding.absolute;
  let lsdaEncoding: number = PointerEncoding.omitted;
  if (hasAugmentationData) {
    const data = reader.take(reader.uleb());
    for (const letter of augmentation) {
      if (letter === "R") pointerEncoding = data.u8();
      else if (letter === "L") lsdaEncoding = data.u8();
      else if (letter === "P") readEncodedValue(data, data.u8());
    }
  } else if (augmentation !== "") {
    reader.fail(`augmentation "${augmentation}" is unknown`);
  }
  return {
    codeAlignment,
    dataAlignment,
    returnAddressRegister,
    pointerEncoding,
    lsdaEncoding,
    hasAugmentationData,
    isSignalFrame: augmentation.includes("S"),
    instructions: reader,
  };
}

export function readFrameEntry(reader: ByteReader, common: CommonEntry, base: number): FrameEntry {
  const start = readEncodedPointer(reader, common.pointerEncoding, base);
  const end = start + readEncodedValue(reader, common.pointerEncoding);
  let lsda = 0;
  if (common.hasAugmentationData) {
    const size = reader.uleb();
    const next = reader.position + size;
    if (size > 0 && common.lsdaEncoding !== PointerEncoding.omitted) {
      lsda = readEncodedPointer(reader, common.lsdaEncoding, base);
    }
    reader.seek(next);
  }
  return { common, start, end, lsda, instructions: reader, base };
}
