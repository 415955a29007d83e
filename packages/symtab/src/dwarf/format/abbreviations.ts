import type { ByteReader } from "../../bytes/byte-reader.js";
import { Form } from "./constants.js";
import { addressIndexForms, stringIndexForms, supplementReferenceForms } from "./forms.js";

/** The shape of some entries. The three lists go together. */
export interface Abbreviation {
  readonly tag: number;
  readonly hasChildren: boolean;
  readonly names: readonly number[];
  readonly forms: readonly number[];
  readonly constants: readonly (bigint | undefined)[];
}

export interface AbbreviationTable {
  readonly byCode: ReadonlyMap<number, Abbreviation>;
  /** Its entries can get names or addresses from elsewhere, so a unit's own bytes do not show what it holds. */
  readonly isIndirect: boolean;
}

const isIndirect = (form: number) =>
  [Form.refAddr, Form.gnuStrpAlt, Form.strpSup, Form.indirect].some((each) => each === form) ||
  [stringIndexForms, addressIndexForms, supplementReferenceForms].some((forms) => forms.has(form));

export function readAbbreviations(reader: ByteReader): AbbreviationTable {
  const byCode = new Map<number, Abbreviation>();
  const used = new Set<number>();
  for (let code = reader.uleb(); code !== 0; code = reader.atEnd ? 0 : reader.uleb()) {
    const [tag, hasChildren] = [reader.uleb(), reader.u8() !== 0];
    const [names, forms, constants]: [number[], number[], bigint[]] = [[], [], []];
    for (
      let name = reader.uleb(), form = reader.uleb();
      name || form;
      name = reader.uleb(), form = reader.uleb()
    ) {
      if (form === Form.implicitConst) constants[names.length] = reader.bigSleb();
      names.push(name);
      forms.push(form);
      used.add(form);
    }
    byCode.set(code, { tag, hasChildren, names, forms, constants });
  }
  return { byCode, isIndirect: [...used].some(isIndirect) };
}
