import { build, SnippetError } from "@bpatch/codegen";
import { builtin, pointerTo } from "@bpatch/symtab";
import { BPatch_point } from "../image/point.js";
import { expectInteger, wrongArgument } from "../library/arguments.js";
import { type BPatch_type, toType, type TypeLike, wrapType } from "../types/type.js";
import { BPatch_snippet, building } from "./snippet.js";

const MAX_PARAMETERS = 1024;

/** A parameter, counted from 0, at an entry or before a call. It can be assigned to. */
export class BPatch_paramExpr extends BPatch_snippet {
  constructor(index: number) {
    if (expectInteger(index, "the parameter's number") >= MAX_PARAMETERS) {
      wrongArgument("the parameter's number", `below ${MAX_PARAMETERS}`, index);
    }
    super(build.parameter(Number(index)));
  }
}

/** The result, at an exit or after a call. It can be assigned to. */
export class BPatch_retExpr extends BPatch_snippet {
  /** @param type The type of the result, for a function that has no debug information. */
  constructor(type?: TypeLike) {
    super(build.result(type === undefined ? undefined : toType(type)));
  }
}

/** The address that the instrumented function is going to return to. */
export class BPatch_retAddrExpr extends BPatch_snippet {
  constructor() {
    super(build.returnAddress());
  }
}

/** The address of the point. */
export class BPatch_originalAddressExpr extends BPatch_snippet {
  constructor() {
    super(build.originalAddress());
  }
}

/** An address in the generated code that runs the snippet. */
export class BPatch_actualAddressExpr extends BPatch_snippet {
  constructor() {
    super(build.actualAddress());
  }
}

/** Where the call, jump or return at the point is about to go. */
export class BPatch_dynamicTargetExpr extends BPatch_snippet {
  constructor() {
    super(build.dynamicTarget());
  }
}

/** The address that the point's instruction accesses. 1 picks the second access of one that makes two. */
export class BPatch_effectiveAddressExpr extends BPatch_snippet {
  constructor(which = 0) {
    super(build.effectiveAddress(expectInteger(which, "the access's number")));
  }

  /** `void *`, though it also goes wherever an integer does. */
  override getType(): BPatch_type {
    return wrapType(pointerTo(builtin.void));
  }
}

/** How many bytes the point's instruction accesses, as an `int`: the total for a repeated one, and 0 for a prefetch. */
export class BPatch_bytesAccessedExpr extends BPatch_snippet {
  constructor(which = 0) {
    super(build.cast(builtin.int, build.bytesAccessed(expectInteger(which, "the access's number"))));
  }
}

/** One of the machine's registers. */
export class BPatch_register {
  /** @internal */
  constructor(private readonly registerName: string) {}

  name(): string {
    return this.registerName;
  }
}

/** The program's value of a register at the point, as a `long` or the given type. It can be assigned to. */
export class BPatch_registerExpr extends BPatch_snippet {
  constructor(register: BPatch_register | string, type: TypeLike = "long") {
    const name = register instanceof BPatch_register ? register.name() : register;
    if (typeof name !== "string")
      wrongArgument("the register", "a BPatch_register or a register's name", name);
    const valueType = type === "long" ? builtin.long : toType(type);
    const tree = building(() =>
      build.deferred(valueType, (site) => {
        if (!(site?.point instanceof BPatch_point)) {
          throw new SnippetError(
            "invalid",
            "a register has no meaning in one-time code, which runs at no point",
          );
        }
        const { registers } = site.point.fn.object.mapped.code.isa;
        const known = registers.byName(name);
        const number = known === null ? null : registers.describe(known).dwarf;
        if (number === null)
          throw new SnippetError("invalid", `no register that a snippet can use is named ${name}`);
        return build.register(number, valueType);
      }),
    );
    super(tree);
  }
}
