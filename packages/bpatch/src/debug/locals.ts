import { build, type Expr, type Site, SnippetError } from "@bpatch/codegen";
import { type DebugVariable, findField, plainType, splitOffset } from "@bpatch/symtab";
import type { BPatch_function } from "../image/function.js";
import type { BPatch_point } from "../image/point.js";
import { expectString } from "../library/arguments.js";
import { reporting } from "../library/errors.js";
import { BPatch_variableExpr, type VariableSource } from "../snippets/variable.js";
import { staticSource } from "./globals.js";
import { locationTree } from "./locations.js";

export const BPatch_storageAddr = "storageAddr";
export const BPatch_storageReg = "storageReg";
export const BPatch_storageFrameOffset = "storageFrameOffset";
export type BPatch_storageClass =
  typeof BPatch_storageAddr | typeof BPatch_storageReg | typeof BPatch_storageFrameOffset;

const isStatic = ({ container, address, threadLocalOffset }: DebugVariable) =>
  !container || address !== null || threadLocalOffset !== null;

/** The link-time address of the instruction that runs next after a probe at the site. */
function nextInstruction(site: Site, bias: number): number {
  const spec = (site.point as BPatch_point | undefined)?.spec;
  if (spec?.kind === "edge") return spec.target;
  const { instruction, position } = site;
  const goesOn = instruction?.flow === "next" || instruction?.flow.endsWith("call");
  const isAfter = position === "after-call" || (position === "after" && goesOn);
  return (isAfter && instruction ? instruction.end : site.address) - bias;
}

/** A parameter that has one place for all of its function is not there until the prologue has put it there. */
function parameterInPrologue(fn: BPatch_function, variable: DebugVariable, pc: number): Expr | undefined {
  const index = variable.container?.parameters.indexOf(variable) ?? -1;
  if (index < 0 || variable.hasLocationList || !variable.container) return undefined;
  const { entry } = fn.parsed.graph;
  if (pc !== entry && (pc < entry || pc >= variable.container.bodyStart)) return undefined;
  const place = variable.locationAt(pc).at(0)?.place;
  if (place?.kind !== "memory") return undefined;
  const { signature } = fn;
  if (pc !== entry || !signature) {
    throw new SnippetError(
      "invalid",
      `${variable.name} is not in its place yet: use the entry or the body of ${fn.getName()}`,
    );
  }
  const passed = build.parameter(index, true);
  const isByAddress =
    plainType(signature.parameters[index]).kind === "reference" &&
    plainType(variable.type).kind !== "reference";
  return isByAddress ? build.memory(passed, variable.type) : passed;
}

function treeAt(fn: BPatch_function, variable: DebugVariable, site: Site | undefined): Expr {
  const { bias } = fn.object.mapped;
  const holds = (address: number) =>
    fn.debug?.ranges.some(({ start, end }) => start <= address && address < end);
  if (!site || !holds(site.address - bias)) {
    throw new SnippetError(
      "invalid",
      `${variable.name} is a local of ${fn.getName()}, and can be used only there`,
    );
  }
  const pc = nextInstruction(site, bias);
  const isInScope = (address: number) =>
    variable.scope?.some(({ start, end }) => start <= address && address < end);
  if (!isInScope(pc) && !isInScope(site.address - bias)) {
    throw new SnippetError("invalid", `${variable.name} is not in scope at this point of ${fn.getName()}`);
  }
  return parameterInPrologue(fn, variable, pc) ?? locationTree(fn.object, variable, pc);
}

function sourceOf(fn: BPatch_function, variable: DebugVariable): VariableSource {
  if (isStatic(variable)) return staticSource(fn.object, variable);
  const { name, type } = variable;
  const locate = () => build.deferred(type, (site) => treeAt(fn, variable, site));
  return { space: fn.space, name, type, locate, whyGone: () => fn.object.whyGone() };
}

/** A parameter or a local. In a snippet, it is found wherever it is at each point, or refused if it is nowhere. */
export class BPatch_localVar extends BPatch_variableExpr {
  private static readonly known = new WeakMap<BPatch_function, Map<DebugVariable, BPatch_localVar>>();

  /** @internal */
  private constructor(
    private readonly fn: BPatch_function,
    private readonly variable: DebugVariable,
  ) {
    super(sourceOf(fn, variable));
  }

  /** @internal */
  static of(fn: BPatch_function, variable: DebugVariable): BPatch_localVar {
    const locals = BPatch_localVar.known.get(fn) ?? new Map<DebugVariable, BPatch_localVar>();
    const local = locals.get(variable) ?? new BPatch_localVar(fn, variable);
    BPatch_localVar.known.set(fn, locals.set(variable, local));
    return local;
  }

  /** The line of its declaration; -1 if it is not known. */
  getLineNum(): number {
    return this.variable.declaration?.line ?? -1;
  }

  /** Where it is kept first. In optimised code it may move. Null if it is stored nowhere. */
  getStorageClass(): BPatch_storageClass | null {
    if (isStatic(this.variable)) return BPatch_storageAddr;
    const kind = this.firstPlace()?.kind;
    return kind === "register" ? BPatch_storageReg : kind === "memory" ? BPatch_storageFrameOffset : null;
  }

  /** The DWARF number of the register that holds it, or that its offset counts from; otherwise -1. */
  getRegister(): number {
    const place = this.firstPlace();
    const base = place?.kind === "memory" ? splitOffset(place.address).term : undefined;
    return place?.kind === "register" ? place.register : base?.op === "register" ? base.register : -1;
  }

  /** From `getRegister`, or with none from the stack pointer before the call. 0 if it is not in the frame. */
  getFrameOffset(): number {
    const place = this.firstPlace();
    return place?.kind === "memory" && !isStatic(this.variable)
      ? Number(splitOffset(place.address).offset)
      : 0;
  }

  private firstPlace() {
    return reporting(() => {
      const { graph } = this.fn.parsed;
      const addresses = this.fn.parsed.blocks.flatMap((_, block) => graph.instructionAddresses(block));
      for (const address of addresses) {
        const place = this.variable.locationAt(address).at(0)?.place;
        if (place?.kind === "register" || place?.kind === "memory") return place;
      }
      return undefined;
    });
  }
}

/** A test for a local of that name. Fortran's are the same in any case. */
export function localNamed(fn: BPatch_function, name: string): (local: BPatch_localVar) => boolean {
  const given = expectString(name, "the variable's name");
  const wanted = fn.getLanguage() === "fortran" ? given.toLowerCase() : given;
  return (local) => local.getName() === wanted;
}

/** What a name means at a point, as far as the point's compilation unit defines it. */
export function variableAt(
  { fn, spec, linkAddress }: BPatch_point,
  name: string,
): BPatch_variableExpr | null {
  // To debug information a function has one entry, which is the first.
  const address = spec.kind === "entry" ? fn.entry : linkAddress;
  const binding = fn.object.debug(() => fn.debug?.lookUp(name, address));
  if (!binding) return null;
  const { variable, member } = binding;
  if (variable.isDeclaration || (variable.isExternal && variable.address !== null && !variable.container)) {
    // The loader may have bound the name to a definition in another object.
    const bound = fn.object.image.globalNamed(variable.linkageName ?? variable.qualifiedName);
    if (bound || variable.isDeclaration) return bound;
  }
  if (!variable.container) return new BPatch_variableExpr(staticSource(fn.object, variable));
  const local = BPatch_localVar.of(fn, variable);
  if (member === undefined) return local;
  const object = build.dereference(local.expr);
  const field = findField(object.type, member);
  const locate = () => (field ? build.member(object, field) : object);
  return field ? new BPatch_variableExpr({ ...local.source, name: member, type: field.type, locate }) : null;
}
