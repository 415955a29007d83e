import { wordSize } from "./builtin.js";
import type { DataModel } from "./data-model.js";
import type { ArrayType, CompositeType, Field, FunctionType, PointerType, Type } from "./model.js";
import { sizeOf } from "./queries.js";

export function pointerTo(target: Type): PointerType {
  return { kind: "pointer", size: wordSize, target };
}

export function arrayOf(element: Type, count: number | undefined, low = 0): ArrayType {
  return { kind: "array", element, low, count };
}

export function functionOf(returns: Type, parameters: readonly Type[], variadic = false): FunctionType {
  return { kind: "function", returns, parameters, variadic };
}

/** A struct whose members follow one another with no padding, or a union of them. */
export function compositeOf(
  kind: "struct" | "union",
  name: string,
  members: readonly { readonly name: string; readonly type: Type }[],
): CompositeType {
  const layouts = new WeakMap<DataModel, { offsets: number[]; size: number }>();
  const layoutFor = (model: DataModel) => {
    let layout = layouts.get(model);
    if (layout) return layout;
    layout = { offsets: [], size: 0 };
    for (const member of members) {
      const offset = kind === "struct" ? layout.size : 0;
      layout.offsets.push(offset);
      layout.size = Math.max(layout.size, offset + (sizeOf(member.type, model) ?? 0));
    }
    layouts.set(model, layout);
    return layout;
  };
  const fields = members.map((member, index): Field => ({
    ...member,
    bitOffset: (model) => 8 * layoutFor(model).offsets[index],
  }));
  const size = (model: DataModel) => layoutFor(model).size;
  return { kind, name, size, fields, bases: [], methods: [], staticMembers: [] };
}
