import type { CodeObject } from "./code-object.js";
import type { CallSite } from "./flow/model.js";
import type { ParsedFunction } from "./parsed-function.js";

export interface IncomingCall {
  readonly caller: ParsedFunction;
  readonly site: CallSite;
}

/** The calls and tail calls between the functions of one file, including those through its own PLT. */
export class CallGraph {
  private incoming: Map<ParsedFunction, IncomingCall[]> | undefined;

  /** @internal */
  constructor(private readonly codeObject: CodeObject) {}

  /** Each once, in the order of the calls. It analyses only `fn`. */
  callees(fn: ParsedFunction): ParsedFunction[] {
    return [...new Set(fn.graph.calls.flatMap((site) => this.calleeOf(site) ?? []))];
  }

  /** Each once, in order of address. It analyses the whole file. */
  callers(fn: ParsedFunction): ParsedFunction[] {
    return [...new Set(this.callsTo(fn).map(({ caller }) => caller))];
  }

  callsTo(fn: ParsedFunction): IncomingCall[] {
    return [...((this.incoming ??= this.gather()).get(fn) ?? [])];
  }

  private gather(): Map<ParsedFunction, IncomingCall[]> {
    const incoming = new Map<ParsedFunction, IncomingCall[]>();
    for (const caller of this.codeObject.functions()) {
      for (const site of caller.graph.calls) {
        const callee = this.calleeOf(site);
        if (!callee) continue;
        const calls = incoming.get(callee);
        if (calls) calls.push({ caller, site });
        else incoming.set(callee, [{ caller, site }]);
      }
    }
    return incoming;
  }

  private calleeOf({ target, slot }: CallSite): ParsedFunction | null {
    const { codeObject } = this;
    const entry = target ?? (slot === null ? null : codeObject.symtab.pointerAt(slot));
    return entry !== null && codeObject.isCode(Number(entry)) ? codeObject.functionAt(entry) : null;
  }
}
