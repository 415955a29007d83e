import { Table } from "../risc/table.js";
import { controlRows } from "./forms/control.js";
import { floatRows } from "./forms/float.js";
import { integerRows } from "./forms/integer.js";
import { memoryRows } from "./forms/memory.js";
import { vectorRows } from "./forms/vector.js";
import { vocabulary } from "./vocabulary.js";

const TOP_ELEVEN_BITS = 0xffe00000;

let built: Table | undefined;

export function table(): Table {
  return (built ??= new Table(
    controlRows() + integerRows() + memoryRows() + floatRows() + vectorRows(),
    vocabulary(),
    TOP_ELEVEN_BITS,
  ));
}
