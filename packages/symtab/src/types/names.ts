import type { ArrayType, FunctionType, Type } from "./model.js";

/** Past this many steps, which only a damaged or absurd type takes, a name ends in "...". */
const MAX_STEPS = 200;

/** The type as C would write it: `const char *`, `struct node`, `int (*)[4]`, `void (*)(int)`. */
export function typeName(type: Type): string {
  return declare(type, "", { steps: MAX_STEPS });
}

interface Budget {
  steps: number;
}

function declare(type: Type, declarator: string, budget: Budget): string {
  const around = (specifier: string) => (declarator ? `${specifier} ${declarator}` : specifier);
  if (budget.steps-- <= 0) return around("...");
  switch (type.kind) {
    case "void":
      return around("void");
    case "unknown":
      return around(type.name ?? "<unknown type>");
    case "scalar":
    case "typedef":
      return around(type.name);
    case "common":
      return around(`common /${type.name}/`);
    case "enum":
    case "struct":
    case "union":
    case "class":
      return around(`${type.kind} ${type.name ?? "{...}"}`);
    case "qualified":
      return type.target.kind === "pointer" && !type.target.name
        ? declare(type.target, around(type.qualifier), budget)
        : `${type.qualifier} ${declare(type.target, declarator, budget)}`;
    case "pointer":
    case "reference":
      if (type.name) return around(type.name);
      return declare(type.target, (type.kind === "pointer" ? "*" : "&") + declarator, budget);
    case "array":
      if (type.name) return around(type.name);
      if (type.columnMajor) return around(fortranArray(type, budget));
      return declare(type.element, `${grouped(declarator)}[${type.count ?? ""}]`, budget);
    case "function":
      if (type.name) return around(type.name);
      return declare(type.returns, `${grouped(declarator)}(${parameterList(type, budget)})`, budget);
  }
}

function grouped(declarator: string): string {
  return /^[*&]/.test(declarator) ? `(${declarator})` : declarator;
}

function parameterList(type: FunctionType, budget: Budget): string {
  const parameters = type.parameters.map((parameter) => declare(parameter, "", budget));
  if (parameters.length === 0) return type.variadic ? "" : "void";
  return [...parameters, ...(type.variadic ? ["..."] : [])].join(", ");
}

function fortranArray(array: ArrayType, budget: Budget): string {
  const bounds: string[] = [];
  let type: Type = array;
  for (; type.kind === "array" && type.columnMajor && budget.steps-- > 0; type = type.element) {
    const high = type.count === undefined ? "*" : type.low + type.count - 1;
    bounds.unshift(type.low === 1 ? `${high}` : `${type.low}:${high}`);
  }
  return declare(type, `(${bounds.join(",")})`, budget);
}
