import type { ByteReader } from "../../bytes/byte-reader.js";
import { Form } from "./constants.js";

/** What the sizes of some forms depend on. */
export interface Widths {
  readonly version: number;
  readonly offsetSize: number;
}

// prettier-ignore
const fixedSizes: Partial<Record<number, number>> = {
  [Form.flagPresent]: 0, [Form.implicitConst]: 0,
  [Form.data1]: 1, [Form.flag]: 1, [Form.ref1]: 1, [Form.strx1]: 1, [Form.addrx1]: 1,
  [Form.data2]: 2, [Form.ref2]: 2, [Form.strx2]: 2, [Form.addrx2]: 2, [Form.strx3]: 3, [Form.addrx3]: 3,
  [Form.data4]: 4, [Form.ref4]: 4, [Form.refSup4]: 4, [Form.strx4]: 4, [Form.addrx4]: 4,
  [Form.data8]: 8, [Form.ref8]: 8, [Form.refSig8]: 8, [Form.refSup8]: 8, [Form.data16]: 16,
};

const among = (...forms: number[]): ReadonlySet<number> => new Set(forms);

const offsetForms = among(
  Form.strp,
  Form.secOffset,
  Form.strpSup,
  Form.lineStrp,
  Form.gnuRefAlt,
  Form.gnuStrpAlt,
);
// prettier-ignore
const lebForms = among(
  Form.sdata, Form.udata, Form.refUdata, Form.strx, Form.addrx, Form.loclistx, Form.rnglistx, Form.gnuAddrIndex,
  Form.gnuStrIndex,
);
export const blockForms = among(Form.block, Form.block1, Form.block2, Form.block4, Form.exprloc);
export const constantForms = among(
  Form.data1,
  Form.data2,
  Form.data4,
  Form.data8,
  Form.sdata,
  Form.udata,
  Form.implicitConst,
);
export const stringIndexForms = among(
  Form.strx,
  Form.strx1,
  Form.strx2,
  Form.strx3,
  Form.strx4,
  Form.gnuStrIndex,
);
export const addressIndexForms = among(
  Form.addrx,
  Form.addrx1,
  Form.addrx2,
  Form.addrx3,
  Form.addrx4,
  Form.gnuAddrIndex,
);
export const localReferenceForms = among(Form.ref1, Form.ref2, Form.ref4, Form.ref8, Form.refUdata);
export const supplementReferenceForms = among(Form.gnuRefAlt, Form.refSup4, Form.refSup8);

function sizeOf(reader: ByteReader, form: number, widths: Widths): number | undefined {
  if (form === Form.addr || (form === Form.refAddr && widths.version === 2)) return reader.addressSize;
  return fixedSizes[form] ?? (form === Form.refAddr || offsetForms.has(form) ? widths.offsetSize : undefined);
}

export function readBlock(reader: ByteReader, form: number): ByteReader {
  const lengthSize = form === Form.block1 ? 1 : form === Form.block2 ? 2 : form === Form.block4 ? 4 : 0;
  return reader.take(form === Form.data16 ? 16 : lengthSize ? reader.unsigned(lengthSize) : reader.uleb());
}

/** A value of any form that is a number, an offset or an index. */
export function readNumber(reader: ByteReader, form: number, widths: Widths): number {
  if (lebForms.has(form)) return form === Form.sdata ? reader.sleb() : reader.uleb();
  const size = sizeOf(reader, form, widths);
  if (size === undefined) return reader.fail(`a value of form 0x${form.toString(16)} is not a number`);
  return size === 0 ? 1 : reader.unsigned(size);
}

export function skipValue(reader: ByteReader, form: number, widths: Widths): void {
  while (form === Form.indirect) form = reader.uleb();
  const size = sizeOf(reader, form, widths);
  if (size !== undefined) reader.skip(size);
  else if (lebForms.has(form)) reader.skipLeb();
  else if (form === Form.string) reader.skipCString();
  else if (blockForms.has(form)) readBlock(reader, form);
  else reader.fail(`unknown form 0x${form.toString(16)}`);
}

/** Reads the length that starts a unit or a table, which also tells 32-bit DWARF from 64-bit. */
export function readInitialLength(reader: ByteReader): { length: number; offsetSize: number } {
  const length = reader.u32();
  if (length < 0xffff_fff0) return { length, offsetSize: 4 };
  return length === 0xffff_ffff
    ? { length: reader.u64(), offsetSize: 8 }
    : reader.fail("a length is a reserved value");
}
