import type { Instruction } from "@bpatch/instruction";
import { builtin, type Field, plainType, pointerTo, type Type } from "@bpatch/symtab";
import { SnippetError } from "./error.js";
import { isVector } from "./passing.js";
import type { Callee, Site } from "./site.js";
import type {
  ArithmeticOperator,
  ComparisonOperator,
  Expr,
  Operation,
  Piece,
  SystemCallName,
} from "./tree.js";
import {
  arithmeticType,
  categoryOf,
  choiceType,
  comparisonType,
  decayed,
  expectCategory,
  expectConvertible,
  nominalModel,
  NUMBER,
  promoted,
  quoted,
  SCALAR,
  targetOf,
  untypedAddress,
} from "./typing.js";

/** The most nodes in one snippet, counting a shared one each time it is used. */
export const MAX_NODES = 1_000_000;
/** How deep operators may nest. A sequence within a sequence adds nothing. */
export const MAX_DEPTH = 1000;

const NO_OPERANDS: readonly Expr[] = [];

function hasEffect(kind: Expr["kind"]): boolean {
  switch (kind) {
    case "assign":
    case "atomic-add":
    case "call":
    case "compare-and-swap":
    case "system-call":
    case "deferred":
    case "doorbell":
    case "fence":
    case "goto":
    case "ticks":
    case "instruction":
    case "jump":
    case "nothing":
    case "while":
      return true;
    default:
      return false;
  }
}

function node(operation: Operation, type: Type, operands = NO_OPERANDS): Expr {
  let depth = 1;
  let nodes = 1;
  let isPure = !hasEffect(operation.kind);
  for (const operand of operands) {
    const isSpliced = operation.kind === "sequence" && operand.kind === "sequence";
    depth = Math.max(depth, operand.depth + (isSpliced ? 0 : 1));
    nodes += operand.nodes;
    isPure &&= operand.isPure;
  }
  if (nodes > MAX_NODES) {
    throw new SnippetError("unsupported", `a snippet may have at most ${MAX_NODES} nodes; split it up`);
  }
  if (depth > MAX_DEPTH) {
    throw new SnippetError("unsupported", `a snippet may nest at most ${MAX_DEPTH} deep; use a sequence`);
  }
  return Object.assign(operation, { type, operands, depth, nodes, isPure });
}

const PLACES: readonly Expr["kind"][] = [
  "variable",
  "local",
  "reinterpret",
  "dereference",
  "index",
  "member",
  "register",
  "pieces",
  "deferred",
  "parameter",
  "result",
];

/** Whether it names an object, which can be assigned to, rather than a value. */
export const isPlace = (expr: Expr): boolean => PLACES.includes(expr.kind);

function expectPlace(expr: Expr, what: string): void {
  if (isPlace(expr)) return;
  const places =
    "a variable, an element, a field, a dereferenced pointer, a parameter, a result or a register";
  throw new SnippetError("invalid", `${what} must be ${places}`);
}

function condition(expr: Expr): Expr {
  expectCategory(expr.type, SCALAR, "a condition");
  return expr;
}

/** A number, converted to `type` as C would. */
export function constant(value: bigint | number, type: Type, keepsType = false): Expr {
  expectCategory(type, SCALAR, "a constant's type");
  return node({ kind: "constant", value, keepsType }, decayed(type));
}

/** The address of a copy of some bytes in the program. */
export const data = (bytes: Uint8Array, type: Type): Expr => node({ kind: "data", bytes }, type);

/** A `char *` to a copy of the text, in UTF-8. */
export const string = (text: string, type: Type = pointerTo(builtin.char)): Expr =>
  data(new TextEncoder().encode(`${text}\0`), type);

/** The object at a run-time address. Where the type is unknown, `size` makes it an integer of that size. */
export const variable = (address: number, type: Type, size?: number): Expr =>
  node({ kind: "variable", address, size }, type);

/** A variable on the thread's stack that lasts for one run of the snippet. It starts with no defined value. */
export const local = (type: Type): Expr => node({ kind: "local" }, type);

/** The object at a computed address, which may be an integer. */
export const memory = (address: Expr, type: Type): Expr => dereference(cast(pointerTo(type), address));

/** A scalar that has eight bytes to itself, and may be read as all of them. */
export const inWord = (address: Expr, type: Type): Expr =>
  node({ kind: "dereference", fillsWord: true }, type, [cast(pointerTo(type), address)]);

/** The program's register with this DWARF number, whose low bytes are taken as a `type`. */
export const register = (dwarfNumber: number, type: Type, reach = 0): Expr =>
  node({ kind: "register", register: dwarfNumber, reach }, type);

/** An object whose parts lie in different places. Using a part that is in none is refused. */
export const pieces = (type: Type, parts: readonly Piece[]): Expr =>
  node(
    { kind: "pieces", pieces: parts },
    type,
    parts.map((part) => part.value),
  );

/** A tree that is chosen at each site, which one-time code has none of. `resolve` may throw a `SnippetError`. */
export const deferred = (type: Type, resolve: (site: Site | undefined) => Expr): Expr =>
  node({ kind: "deferred", resolve }, type);

/** `isAtEntry` vouches that the site, whatever its position, is before the function's first instruction. */
export const parameter = (index: number, isAtEntry = false): Expr =>
  node({ kind: "parameter", index, isAtEntry }, builtin.unknown);

/** The function's result. With no `type`, it has the one that the site's signature gives. */
export const result = (type: Type = builtin.unknown): Expr => node({ kind: "result" }, type);

// Addresses have no type, so that they go into integers and pointers alike, and count in bytes.
export const returnAddress = (): Expr => node({ kind: "return-address" }, untypedAddress);
export const originalAddress = (): Expr => node({ kind: "original-address" }, untypedAddress);
export const actualAddress = (): Expr => node({ kind: "actual-address" }, untypedAddress);
/** A pointer to code, without the signature that the processor may have put in its spare bits. */
export const codeAddress = (pointer: Expr): Expr => node({ kind: "code-address" }, untypedAddress, [pointer]);
export const dynamicTarget = (): Expr => node({ kind: "dynamic-target" }, untypedAddress);
export const effectiveAddress = (access = 0): Expr =>
  node({ kind: "effective-address", access }, untypedAddress);
export const threadPointer = (): Expr => node({ kind: "thread-pointer" }, untypedAddress);

export const bytesAccessed = (access = 0): Expr => node({ kind: "bytes-accessed", access }, builtin.long);

/** Whether the instruction at the site is going to take effect. */
export const machineCondition = (): Expr => node({ kind: "machine-condition" }, builtin.bool);

/** The thread's `pthread_t`. */
export const threadId = (): Expr => node({ kind: "thread-id" }, builtin.unsignedLong);

/** The number that the mutator has given the thread, or -1. */
export const threadIndex = (): Expr => node({ kind: "thread-index" }, builtin.int);

export function arithmetic(operator: ArithmeticOperator, left: Expr, right: Expr): Expr {
  const type = arithmeticType(operator, left.type, right.type, nominalModel());
  return node({ kind: "arithmetic", operator }, type, [left, right]);
}

export function comparison(operator: ComparisonOperator, left: Expr, right: Expr): Expr {
  comparisonType(operator, left.type, right.type, nominalModel());
  return node({ kind: "comparison", operator }, builtin.bool, [left, right]);
}

export const and = (left: Expr, right: Expr): Expr =>
  node({ kind: "and" }, builtin.bool, [condition(left), condition(right)]);

export const or = (left: Expr, right: Expr): Expr =>
  node({ kind: "or" }, builtin.bool, [condition(left), condition(right)]);

export const not = (operand: Expr): Expr => node({ kind: "not" }, builtin.bool, [condition(operand)]);

export function negate(operand: Expr): Expr {
  expectCategory(operand.type, NUMBER, "what is negated");
  return node({ kind: "negate" }, promoted(operand.type, nominalModel()), [operand]);
}

export function complement(operand: Expr): Expr {
  expectCategory(operand.type, ["integer"], "what is complemented");
  return node({ kind: "complement" }, promoted(operand.type, nominalModel()), [operand]);
}

export function cast(type: Type, operand: Expr): Expr {
  if (categoryOf(type) !== "void") {
    expectCategory(type, SCALAR, "the type of a cast");
    expectConvertible(operand.type, type);
  }
  return node({ kind: "cast" }, decayed(type), [operand]);
}

/** The first bytes of `operand`, taken as a `type` with no conversion. */
export const reinterpret = (type: Type, operand: Expr): Expr =>
  node({ kind: "reinterpret" }, type, [operand]);

export function addressOf(place: Expr): Expr {
  expectPlace(place, "what has its address taken");
  return node({ kind: "address" }, pointerTo(place.type), [place]);
}

function elementType(pointer: Expr, what: string): Type {
  expectCategory(pointer.type, ["pointer"], what);
  const target = targetOf(pointer.type) ?? builtin.unknown;
  return categoryOf(target) === "void" ? builtin.unknown : target;
}

export const dereference = (pointer: Expr): Expr =>
  node({ kind: "dereference" }, elementType(pointer, "what is dereferenced"), [pointer]);

/** An element of an array, counted from its lower bound, or of what a pointer leads to. */
export function index(array: Expr, subscript: Expr): Expr {
  expectCategory(subscript.type, ["integer"], "an index");
  return node({ kind: "index" }, elementType(array, "what is indexed"), [array, subscript]);
}

export const member = (object: Expr, field: Field): Expr =>
  node({ kind: "member", field }, field.type, [object]);

export function assign(target: Expr, value: Expr): Expr {
  expectPlace(target, "the target of an assignment");
  const { kind } = plainType(target.type);
  const given = plainType(value.type).kind;
  // A parameter may turn out to be a vector.
  const mayBeArray = given === "array" || (given === "unknown" && isVector(target.type));
  if (kind === "function" || (kind === "array" && !mayBeArray)) {
    throw new SnippetError("type", `${quoted(value.type)} cannot be assigned to ${quoted(target.type)}`);
  }
  expectConvertible(value.type, target.type);
  return node({ kind: "assign" }, target.type, [target, value]);
}

/** Adds in one step that no other thread can split, and gives the sum. */
export function atomicAdd(target: Expr, amount: Expr): Expr {
  expectPlace(target, "the target of an atomic add");
  expectCategory(target.type, ["integer"], "the target of an atomic add");
  expectCategory(amount.type, ["integer"], "the amount of an atomic add");
  return node({ kind: "atomic-add" }, target.type, [target, amount]);
}

/** Evaluates each in turn, and gives the value of the last. */
export const sequence = (items: readonly Expr[]): Expr =>
  node({ kind: "sequence" }, items.at(-1)?.type ?? builtin.void, items);

export const ifElse = (test: Expr, then: Expr, otherwise?: Expr): Expr =>
  node(
    { kind: "if" },
    builtin.void,
    otherwise ? [condition(test), then, otherwise] : [condition(test), then],
  );

/** C's `test ? then : otherwise`. */
export const choose = (test: Expr, then: Expr, otherwise: Expr): Expr =>
  node({ kind: "choose" }, choiceType(then.type, otherwise.type, nominalModel()), [
    condition(test),
    then,
    otherwise,
  ]);

export const whileLoop = (test: Expr, body: Expr): Expr =>
  node({ kind: "while" }, builtin.void, [condition(test), body]);

/** Does nothing, and serves as the label of a `goto`. */
export const nothing = (): Expr => node({ kind: "nothing" }, builtin.void);

export function goto(label: Expr): Expr {
  if (label.kind !== "nothing")
    throw new SnippetError("invalid", "the label of a goto must be a null snippet");
  return node({ kind: "goto", label }, builtin.void);
}

/** `returns` stands in for the result type of a callee that has no signature. */
export function call(callee: Callee, args: readonly Expr[], returns?: Type): Expr {
  const empty = args.findIndex((argument) => categoryOf(argument.type) === "void");
  if (empty >= 0) throw new SnippetError("type", `argument ${empty + 1} of ${callee.name} has no value`);
  return node({ kind: "call", callee }, returns ?? callee.signature?.returns ?? builtin.unknown, args);
}

/** Leaves the function for `callee`, which gets its arguments and returns to its caller. */
export const jump = (callee: Callee): Expr => node({ kind: "jump", callee }, builtin.void);

/** Holds the thread and sends the mutator `id` and the bits of up to two scalars. Does nothing if none listens. */
export function doorbell(
  id: number | ((site: Site | undefined, type: Type) => number),
  value?: Expr,
  second?: Expr,
): Expr {
  const values = [value, second].filter((each) => each !== undefined);
  for (const { type } of values) expectCategory(type, [...SCALAR, "void"], "a value for the mutator");
  return node({ kind: "doorbell", id: typeof id === "number" ? () => id : id }, builtin.void, values);
}

/** Compares an integer with `expected`, replaces it if they are equal, and gives what it held, in one step. */
export function compareAndSwap(target: Expr, expected: Expr, replacement: Expr): Expr {
  expectPlace(target, "the target of a compare-and-swap");
  return node({ kind: "compare-and-swap" }, target.type, [target, expected, replacement]);
}

/** A counter that runs at a steady rate, the same on every processor, and takes no system call to read. */
export const ticks = (): Expr => node({ kind: "ticks" }, builtin.longLong);

/** Keeps the stores before it from being seen, by another processor, after those that follow it. */
export const fence = (): Expr => node({ kind: "fence" }, builtin.void);

/** A scalar's representation, in the low bytes of 64 bits. */
export function bitsOf(value: Expr, noteType: (type: Type) => void): Expr {
  expectCategory(value.type, SCALAR, "a value for the mutator");
  return node({ kind: "bits", noteType }, builtin.longLong, [value]);
}

/** Makes a Linux system call directly. It gives a negative error number on failure, and leaves `errno` alone. */
export const systemCall = (name: SystemCallName, args: readonly Expr[] = []): Expr =>
  node({ kind: "system-call", name }, builtin.long, args);

/** Runs an instruction on the program's own state, perhaps loading from or storing to other addresses. */
export function instruction(original: Instruction, addresses: { load?: Expr; store?: Expr } = {}): Expr {
  const operands = [addresses.load, addresses.store].filter((address) => address !== undefined);
  for (const address of operands) expectCategory(address.type, ["integer", "pointer"], "an address");
  return node({ kind: "instruction", instruction: original, ...addresses }, builtin.void, operands);
}
