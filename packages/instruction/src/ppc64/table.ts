import { bits, type Encoding } from "../risc/fields.js";
import { type Form, unknownForm } from "../risc/form.js";
import { Table } from "../risc/table.js";
import { controlRows } from "./forms/control.js";
import { floatRows } from "./forms/float.js";
import { integerRows } from "./forms/integer.js";
import { memoryRows, prefixedRows } from "./forms/memory.js";
import { vectorScalarRows } from "./forms/vector-scalar.js";
import { vectorRows } from "./forms/vector.js";
import { vocabulary } from "./vocabulary.js";

const PRIMARY_OPCODE = 0xfc000000;
/** With enough of the extended opcode. In other instructions these bits are data, so more would mean more keys. */
const OPCODES = PRIMARY_OPCODE | 0x1f8;

let built: Table | undefined;

export function table(): Table {
  return (built ??= new Table(
    controlRows() + integerRows() + memoryRows() + floatRows() + vectorRows() + vectorScalarRows(),
    vocabulary(),
    OPCODES,
  ));
}

const afterPrefix: Table[] = [];

export function prefixedTable(modifies: boolean, isRelative: boolean): Table {
  const kind = 2 * Number(modifies) + Number(isRelative);
  return (afterPrefix[kind] ??= new Table(prefixedRows(modifies, isRelative), vocabulary(), PRIMARY_OPCODE));
}

export const isPrefix = (word: number): boolean => word >>> 26 === 1;

export function formOf({ prefix, word }: Encoding): Form {
  if (prefix === 0) return table().formOf(word);
  // The prefixes with bit 24 have no displacement, and go with operations on registers.
  if (bits(prefix, 24, 1)) return unknownForm;
  return prefixedTable(bits(prefix, 25, 1) === 1, bits(prefix, 20, 1) === 1).formOf(word);
}
