import { build, type Expr, type Site, SnippetError } from "@bpatch/codegen";
import { builtin, type Type } from "@bpatch/symtab";
import { variableAt } from "../debug/locals.js";
import type { BPatch_function } from "../image/function.js";
import { BPatch_point } from "../image/point.js";
import type { BPatch_addressSpace } from "../space/bpatch-address-space.js";
import { typeNamed } from "../types/type.js";

const constants = new Map<string, [number, Type]>([
  ["NULL", [0, builtin.unknown]],
  ["nullptr", [0, builtin.unknown]],
  ["true", [1, builtin.bool]],
  ["false", [0, builtin.bool]],
]);

const typed = (value: Expr, type: Type | undefined) =>
  type && type.kind !== "void" ? build.reinterpret(type, value) : value;

/** What names mean in one program, at a point or in one-time code. */
export class Names {
  constructor(
    private readonly space: BPatch_addressSpace,
    private readonly site: Site | undefined,
  ) {}

  value(text: string): Expr {
    const { site } = this;
    const image = this.space.getImage();
    const name = text.replace(/^::/, "");
    const isScoped = name === text && site?.point instanceof BPatch_point;
    const variable = isScoped ? variableAt(site.point, name) : null;
    if (variable) return variable.expr;
    const special = this.special(name);
    if (special) return special;
    const global = image.globalNamed(name);
    if (global) return global.expr;
    const fn = image.functionsNamed(name).at(0);
    if (fn) return build.constant(fn.address, builtin.unknown);
    const enumerator = image.getObjects()[0].debug((info) => info.findEnumerator(name));
    if (enumerator) return build.constant(enumerator.value, enumerator.type);
    throw new SnippetError("invalid", `nothing is named ${name} here`);
  }

  /** Of overloads, the first that takes so many arguments. */
  function(name: string, argumentCount: number): BPatch_function {
    const found = this.space.getImage().functionsNamed(name.replace(/^::/, ""));
    const fits = ({ signature }: BPatch_function) =>
      !signature || signature.variadic || signature.parameters.length === argumentCount;
    const fn = found.find(fits) ?? found.at(0);
    if (!fn) throw new SnippetError("invalid", `no function is named ${name}`);
    return fn;
  }

  type(name: string): Type {
    const type = typeNamed(name, (each) => this.space.getImage().debugTypeNamed(each));
    if (!type) throw new SnippetError("invalid", `no type is named ${name}`);
    return type;
  }

  private special(name: string): Expr | undefined {
    const constant = constants.get(name);
    if (constant) return build.constant(...constant);
    if (name === "retval") return typed(build.result(), this.site?.signature?.returns);
    const index = /^arg(\d{1,3})$/.exec(name)?.[1];
    return index === undefined
      ? undefined
      : typed(build.parameter(Number(index)), this.site?.signature?.parameters.at(Number(index)));
  }
}
