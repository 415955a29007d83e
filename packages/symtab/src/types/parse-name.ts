import { builtinNamed } from "./builtin.js";
import { arrayOf, pointerTo } from "./construct.js";
import type { Type } from "./model.js";

const DECLARATION = /^(.*?) ?((?:\* ?(?:(?:const|volatile|restrict)\b ?)*)*)((?:\[\d+\])*)$/;

/**
 * The type that a C name such as `unsigned long`, `const struct node *` or `int[2][3]` stands for.
 * `lookUp` is asked for the names that C does not define, and before the standard typedefs.
 */
export function parseTypeName(text: string, lookUp?: (name: string) => Type | undefined): Type | undefined {
  const [, specifiers, stars, bounds] = DECLARATION.exec(text.trim().replace(/\s+/g, " ")) ?? [
    "",
    "",
    "",
    "",
  ];
  const name = specifiers.replace(/^((const|volatile) )+|( (const|volatile))+$/g, "");
  const standard = builtinNamed(name);
  let type = standard && standard.kind !== "typedef" ? standard : (lookUp?.(name) ?? standard);
  if (!type) return undefined;
  const outside = specifiers.replace(name, "");
  for (const word of `${outside} ${stars}`.match(/\*|\w+/g) ?? []) {
    if (word === "*") type = pointerTo(type);
    else if (word === "const" || word === "volatile")
      type = { kind: "qualified", qualifier: word, target: type };
  }
  for (const count of bounds.match(/\d+/g)?.reverse() ?? []) type = arrayOf(type, Number(count));
  return type;
}
