import type { WasmFunction, WasmValueType } from "@bpatch/symtab";
import { SnippetError } from "../snippet/error.js";
import type { Address, Format, Step, StepOf } from "../snippet/ir/steps.js";
import type { Assembler } from "./assembler.js";
import { extension, fromBits, toBits } from "./bits.js";
import { emitCall } from "./calls.js";
import type { Draft } from "./draft.js";
import type { Locals } from "./locals.js";
import { MemoryEmitter } from "./memory.js";
import { Temps } from "./temps.js";

/** The function that code is being written into. */
export interface Host {
  readonly asm: Assembler;
  readonly draft: Draft;
  readonly fn: WasmFunction;
  readonly locals: Locals;
}

// prettier-ignore
const operations = {
  "+": "add", "-": "sub", "*": "mul", "/": "div", "%": "rem", "&": "and", "|": "or", "^": "xor", "<<": "shl", ">>": "shr",
  "==": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge",
} as const;

const typeOf = (format: Format): WasmValueType =>
  format === "float" ? "f32" : format === "double" ? "f64" : "i64";

function instructionFor(operator: keyof typeof operations, format: Format): string {
  const name = `${typeOf(format)}.${operations[operator]}`;
  return /^i64\.(div|rem|shr|[lg][te])/.test(name) ? `${name}_${format[0]}` : name;
}

const lacks = (what: string) => new SnippetError("unsupported", `WebAssembly has no ${what}`);

/** Leaves the function by way of another, which gets its parameters. */
export function emitLeaving({ asm, draft, fn }: Host, address: number): void {
  fn.signature.parameters.forEach((_, local) => asm.code`local.get ${local}`);
  asm.code`call ${draft.standInAt(address, fn.signature)} return`;
}

/**
 * Writes one snippet's steps, leaving the operand stack as it was.
 *
 * Each label is the end of a block that opens at the start, so a jump forward is a `br`. A jump back goes round
 * a loop that encloses them all, at whose top a `br_table` leads forward again.
 */
export class StepEmitter {
  private readonly asm: Assembler;
  private readonly temps: Temps;
  private readonly memory: MemoryEmitter;
  /** Each label's place in the order in which they are bound. */
  private readonly ranks = new Map<number, number>();
  private bound = 0;
  /** The local that says where the loop goes on: 0 for the start, or a label's rank plus 1. */
  private resumption?: number;

  constructor(
    private readonly host: Host,
    private readonly steps: readonly Step[],
    private readonly isGuarded: boolean,
  ) {
    this.asm = host.asm;
    this.temps = new Temps(host.asm, host.locals, steps);
    this.memory = new MemoryEmitter(host.asm, host.draft, this.temps);
  }

  emit(): void {
    const { asm, ranks, steps } = this;
    const { locals } = this.host;
    for (const step of steps) {
      if (step.kind === "label") ranks.set(step.label, ranks.size);
      else if ("label" in step && ranks.has(step.label)) this.resumption ??= locals.take("i32");
    }
    const { resumption } = this;
    if (resumption !== undefined) asm.code`i32.const 0 local.set ${resumption} loop void`;
    for (let count = ranks.size; count > 0; count--) asm.code`block void`;
    if (resumption !== undefined) {
      const places = Array.from({ length: ranks.size + 1 }, (_, depth) => depth);
      asm.code`block void local.get ${resumption}`.table(places).code`end`;
    }
    for (const step of steps) {
      this.step(step);
      this.temps.finishStep(step);
    }
    this.temps.finish();
    if (resumption === undefined) return;
    asm.code`end`;
    locals.giveBack(resumption, "i32");
  }

  private step(step: Step): unknown {
    const { asm, temps, memory, host } = this;
    const { inputs, result, address = { offset: 0 } } = step;
    switch (step.kind) {
      case "keep":
        return;
      case "label":
        this.bound++;
        return asm.code`end`;
      case "jump":
        return this.goTo(step.label, "br");
      case "branch":
        this.compute(step).code`${step.when ? "" : "i32.eqz"}`;
        return this.goTo(step.label, "br_if");
      case "store":
        return memory.store(address, step.size, () => temps.push(inputs[0]));
      case "set-register":
        return temps.push(inputs[0])
          .code`${fromBits(host.locals.typeOf(step.register) ?? "i64")} local.set ${step.register}`;
      case "modify":
        if (step.isAtomic && host.draft.project.module.memory?.isShared) return this.exchange(step, address);
        return memory.store(address, step.size, () => {
          memory.load(address, step.size, false);
          temps.push(inputs[0]).code`${instructionFor(step.operator, "signed")}`;
        });
      case "fetch-add":
      case "compare-and-swap":
        return this.exchange(step, address);
      case "fence":
        return host.draft.project.module.memory?.isShared && asm.code`atomic.fence 0`;
      case "call":
        return emitCall(asm, host.draft, temps, step, this.isGuarded);
      case "leave":
        return emitLeaving(host, step.target);
      default:
        this.value(step, address);
        return temps.pop(result);
    }
  }

  private value(step: Step, address: Address): unknown {
    const { asm, temps } = this;
    switch (step.kind) {
      case "move":
        return temps.push(step.inputs[0]);
      case "load":
        return this.memory.load(address, step.size, step.signed);
      case "extend":
        return temps.push(step.inputs[0]).code`${extension(step.size, step.signed)}`;
      case "binary":
        return this.compute(step).code`${toBits(typeOf(step.format))}`;
      case "convert": {
        const [from, to] = [typeOf(step.from), typeOf(step.to)];
        const between = to === "f32" ? "demote_f64" : "promote_f32";
        const name = from === "i64" ? "convert_i64_s" : to === "i64" ? `trunc_sat_${from}_s` : between;
        return temps.push(step.inputs[0]).code`${fromBits(from)} ${`${to}.${name}`} ${toBits(to)}`;
      }
      case "get-register":
        return asm.code`local.get ${step.register} ${toBits(this.host.locals.typeOf(step.register) ?? "i64")}`;
      case "address":
        throw lacks("addresses for a snippet's local variables; use malloc");
      case "thread-pointer":
        throw lacks("thread ids or thread-local storage that a snippet can find");
      case "system-call":
        throw lacks("system calls or thread ids; call an import");
      case "ticks":
        throw lacks("clock; call an import");
      case "own-address":
        throw lacks("addresses for running code");
      default:
        throw lacks("way for a snippet to run one of the program's instructions");
    }
  }

  private compute({ inputs, operator, format }: StepOf<"binary" | "branch">): Assembler {
    for (const input of inputs) this.temps.push(input).code`${fromBits(typeOf(format))}`;
    return this.asm.code`${instructionFor(operator, format)}`;
  }

  private goTo(label: number, branch: "br" | "br_if"): void {
    const rank = this.ranks.get(label) ?? 0;
    if (rank >= this.bound) this.asm.code`${branch} ${rank - this.bound}`;
    else
      this.asm
        .code`i32.const ${rank + 1} local.set ${this.resumption ?? 0} ${branch} ${this.ranks.size - this.bound}`;
  }

  private exchange(step: Step & { readonly size: number }, address: Address): void {
    const { asm, temps, memory } = this;
    const { inputs, size } = step;
    const isSwap = step.kind === "compare-and-swap";
    const plain = () =>
      this.host.locals.borrow("i64", (before) => {
        memory.load(address, size, false);
        asm.code`local.tee ${before}`;
        if (!isSwap)
          return memory.store(address, size, () => temps.push(inputs[0]).code`local.get ${before} i64.add`);
        temps.push(inputs[0]).code`${extension(size, false)} local.get ${before} i64.eq if void`;
        memory.store(address, size, () => temps.push(inputs[1]));
        asm.code`end`;
      });
    memory.atomically(
      address,
      size,
      isSwap ? "cmpxchg" : "add",
      () => inputs.forEach((each) => temps.push(each)),
      plain,
    );
    temps.pop(step.result);
  }
}
