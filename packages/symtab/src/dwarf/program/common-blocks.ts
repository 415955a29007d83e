import { dataModelFor } from "../../types/data-model.js";
import type { CommonBlockType, Field } from "../../types/index.js";
import { typeName } from "../../types/names.js";
import { sizeOf } from "../../types/queries.js";
import { Tag } from "../format/constants.js";
import type { Context } from "./context.js";
import { SourceVariable } from "./variable.js";

/** A Fortran common block, with each way in which the program's routines divide it. */
export function commonBlockType(context: Context, name: string): CommonBlockType {
  const { machine, addressSize, littleEndian } = context.symtab;
  const model = dataModelFor(machine, addressSize, littleEndian);
  const layouts = new Map<string, { fields: Field[]; functions: bigint[] }>();
  let size = 0;
  for (const unit of context.searches.units()) {
    for (const block of unit.commonBlocks().filter((each) => each.name === name)) {
      const fields = block.entry.childrenTagged(Tag.variable, Tag.member).map((entry) => {
        const { name, type, address } = new SourceVariable(entry, unit);
        const offset = Number((address ?? 0n) - (block.address ?? 0n));
        size = Math.max(size, offset + (sizeOf(type, model) ?? 0));
        return { name, type, bitOffset: 8 * offset };
      });
      const key = fields.map((field) => `${field.bitOffset} ${field.name} ${typeName(field.type)}`).join();
      const layout = layouts.get(key) ?? { fields, functions: new Array<bigint>() };
      const owner = unit
        .functions()
        .find((fn) => fn.source === block.entry.parent || fn.source.origin === block.entry.parent);
      if (owner) layout.functions.push(owner.entry);
      layouts.set(key, layout);
    }
  }
  return { kind: "common", name, size, layouts: [...layouts.values()] };
}
