import { build, type Expr, type Site, SnippetError } from "@bpatch/codegen";
import { builtin } from "@bpatch/symtab";
import { BPatch_function } from "../image/function.js";
import { BPatch_point } from "../image/point.js";
import { wrongArgument } from "../library/arguments.js";
import { reporting } from "../library/errors.js";
import { BPatch_snippet, type SnippetLike, toSnippet } from "../snippets/snippet.js";
import type { BPatch_addressSpace } from "../space/bpatch-address-space.js";
import { BPatch_type } from "../types/type.js";
import { Names } from "./names.js";
import { Parser } from "./parser.js";
import type { Statement } from "./syntax.js";
import { tokenize } from "./tokens.js";
import { Translator } from "./translator.js";

/** What can stand in a `${}` of a `c` template. */
export type TemplateValue = SnippetLike | BPatch_function | BPatch_type;

class TextSnippet extends BPatch_snippet {
  private readonly trees = new WeakMap<BPatch_point, Expr>();
  /** One-time code has no point to say which program it is for. It is checked just before it is compiled. */
  private checkedFor?: BPatch_addressSpace;

  constructor(
    private readonly program: Statement,
    private readonly values: readonly unknown[],
  ) {
    super();
    const isPlain = (value: unknown) => !(value instanceof BPatch_function || value instanceof BPatch_type);
    this.parts = values.filter(isPlain).map((value) => toSnippet(value, "an interpolated value"));
    this.tree = build.deferred(builtin.unknown, (site) => this.treeAt(site));
  }

  protected override checkUsableIn(space: BPatch_addressSpace): void {
    for (const value of this.values) if (value instanceof BPatch_function) value.checkUsable(space);
    this.checkedFor = space;
  }

  private treeAt(site: Site | undefined): Expr {
    const point = site?.point instanceof BPatch_point ? site.point : undefined;
    const space = point?.fn.space ?? this.checkedFor;
    if (!space) throw new SnippetError("invalid", "the snippet belongs to no program");
    const tree =
      (point && this.trees.get(point)) ??
      new Translator(new Names(space, site), space.model).statement(this.program);
    if (point) this.trees.set(point, tree);
    return tree;
  }
}

/**
 * A snippet from C-like text: ``c`if (size > 4096) ${big} += 1;` ``, or `c(text)`. Mistakes of syntax are reported at
 * once. Names are looked up at each point where it is inserted. An interpolated string is a value, never source.
 */
export function c(source: TemplateStringsArray | string, ...values: TemplateValue[]): BPatch_snippet {
  const parts: unknown =
    typeof source === "string" ? [source] : (source as Partial<TemplateStringsArray> | null)?.raw;
  if (!Array.isArray(parts)) wrongArgument("the source", "a template or a string", source);
  return reporting(() => new TextSnippet(new Parser(tokenize(parts as string[], values)).program(), values));
}
