import { builtin, functionOf, type Type } from "@bpatch/symtab";
import { SnippetError } from "../error.js";
import type { ArgumentSlot, Operand } from "../ir/steps.js";
import { displaced } from "../ir/writer.js";
import { isVector } from "../passing.js";
import type { Expr, ExprOf } from "../tree.js";
import { categoryOf, decayed, quoted } from "../typing.js";
import type { Lowering } from "./lowering.js";
import { NO_VALUE, type Value } from "./numbers.js";

interface Argument {
  readonly type: Type;
  readonly words: readonly Operand[];
}

export function lowerCall(lowering: Lowering, call: ExprOf<"call">): Value {
  const { out, numbers, threads, runtime, site, machine } = lowering;
  const { callee } = call;
  if (callee.convention === "go" || site?.convention === "go") {
    const reason = "Go's functions need its runtime's leave to run, and its stacks have no room for C's";
    throw new SnippetError("unsupported", `${callee.name} cannot be called here: ${reason}`);
  }
  const args = call.operands.map((operand, at) => lowerArgument(lowering, call, operand, at));
  const types = args.map(({ type }) => type);
  const placed = machine.argumentSlots(types, callee.signature, callee.name);
  // Where only the snippet has given the result's type, that may still be one that cannot be received.
  if (!callee.signature) machine.argumentSlots([], functionOf(call.type, []), callee.name);
  const slots = placed.flat();
  const words = args.flatMap((argument, at) =>
    placed[at].map((slot, part) => partOf(lowering, argument, slot, part)),
  );
  const category = categoryOf(call.type);
  const hasValue = category !== "void" && category !== "aggregate" && !isVector(call.type);
  const size = hasValue ? numbers.sizeOf(call.type) : undefined;
  const isWidened = category === "float" && size === 4 && machine.returnsFloatAsDouble;
  const effects = callee.isThroughDescriptor ? undefined : runtime.effectsOf(callee);

  const invoke = () => {
    const result = hasValue ? out.temp() : undefined;
    const details = {
      target: callee.address,
      isThroughDescriptor: callee.isThroughDescriptor,
      slots,
      returnsFloat: category === "float",
      resultSize: isWidened ? 8 : size,
      mayBeVariadic: callee.signature?.variadic ?? true,
      effects,
      // One-time code runs between a save and a restore of every register.
      savesFloatState: site !== undefined && runtime.switches.saveFloatState,
    };
    out.add({ kind: "call", ...details }, words, undefined, result);
    return result;
  };
  const harmless = effects && callee.isOutsideCLibrary ? invoke : () => threads.keepingErrno(invoke);
  const result = lowering.isGuarded ? threads.whileGuarded(harmless) : harmless();
  if (result === undefined) return NO_VALUE;
  return isWidened
    ? numbers.convert({ operand: result, type: builtin.double }, call.type)
    : numbers.fromBits(result, call.type);
}

/** What goes into one of an argument's slots: one of its words, unless the slot says otherwise. */
function partOf(
  { out }: Lowering,
  { words }: Argument,
  { offset, form }: ArgumentSlot,
  part: number,
): Operand {
  if (form === "copy") {
    const copy = out.local(8 * words.length);
    words.forEach((word, at) => out.store(displaced(copy, 8 * at), word, 8));
    return out.pointerTo(copy);
  }
  if (offset === undefined) return words[part];
  const bits = out.binary(">>", words[offset >> 3], BigInt(8 * (offset & 7)), "unsigned");
  return form === "double" ? out.compute({ kind: "convert", from: "float", to: "double" }, [bits]) : bits;
}

function lowerArgument(lowering: Lowering, { callee }: ExprOf<"call">, given: Expr, at: number): Argument {
  const { numbers, places } = lowering;
  const operand = lowering.resolve(given);
  const declared = callee.signature?.parameters.at(at);
  const category = categoryOf(operand.type);
  // A `long double` is only ever copied.
  const isWideFloat = category === "float" && numbers.sizeOf(operand.type) > 8;
  if (category === "aggregate" || isWideFloat || isVector(operand.type)) {
    if (declared && numbers.sizeOf(declared) !== numbers.sizeOf(operand.type)) {
      const problem = `must be ${quoted(declared)}, not ${quoted(operand.type)}`;
      throw new SnippetError("type", `argument ${at + 1} of ${callee.name} ${problem}`);
    }
    const [place, size] = [lowering.place(operand), numbers.sizeOf(operand.type)];
    const words = Array.from({ length: Math.ceil(size / 8) }, (_, word) =>
      places.readBytes(place, 8 * word, Math.min(8, size - 8 * word)),
    );
    return { type: operand.type, words };
  }
  const value = lowering.value(operand);
  // With no prototype to go by, only a cast or a typed constant says that a float is really meant.
  const isMeant = !callee.signature && (operand.kind === "cast" || operand.kind === "constant");
  // A `bigint` is a `long`, and as an address it must take one word even if its top bit is set.
  const isAddress = operand.type === builtin.long && numbers.isNarrowAddress(value);
  const own = isAddress ? builtin.unsignedLong : value.type;
  const promoted = numbers.formatOf(own) === "float" && !isMeant ? builtin.double : own;
  const type = declared && categoryOf(declared) !== "unknown" ? decayed(declared) : promoted;
  if (declared && (categoryOf(declared) === "aggregate" || isVector(declared))) {
    throw new SnippetError("type", `argument ${at + 1} of ${callee.name} must be ${quoted(declared)}`);
  }
  return { type, words: [numbers.convert(value, type).operand] };
}
