import { fail } from "./errors.js";

/** An address going in. Addresses come out as `bigint`. */
export type AddressLike = bigint | number;

/** A short description of a wrong argument, for an error message. */
export function describeValue(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "function") return "a function";
  if (Array.isArray(value)) return "an array";
  if (typeof value === "object" && value !== null) return `a ${value.constructor?.name ?? "plain object"}`;
  return String(value);
}

export function wrongArgument(what: string, expected: string, value: unknown): never {
  return fail("badArgument", `${what} must be ${expected}, not ${describeValue(value)}`);
}

/** An address as the machinery holds it. One too large to be exact lies outside every program. */
export function toAddress(value: unknown, what = "the address"): number {
  const valid = typeof value === "bigint" || (typeof value === "number" && Number.isSafeInteger(value));
  if (!valid || value < 0) wrongArgument(what, "a bigint or a safe integer that is not negative", value);
  return Number(value);
}

export function formatAddress(address: AddressLike): string {
  return `0x${address.toString(16)}`;
}

export function expectString(value: unknown, what: string): string {
  return typeof value === "string" ? value : wrongArgument(what, "a string", value);
}

export function expectInteger(value: unknown, what: string, minimum = 0): number {
  const number = typeof value === "bigint" ? Number(value) : value;
  if (typeof number === "number" && Number.isSafeInteger(number) && number >= minimum) return number;
  return wrongArgument(what, `an integer of at least ${minimum}`, value);
}

export function expectOneOf<T extends string>(value: unknown, choices: readonly T[], what: string): T {
  const choice = choices.find((candidate) => candidate === value);
  return choice ?? wrongArgument(what, `one of ${choices.map(describeValue).join(", ")}`, value);
}

export function expectInstance<T extends object>(
  value: unknown,
  type: { readonly prototype: T; readonly name: string },
  what: string,
): T {
  if (Object.prototype.isPrototypeOf.call(type.prototype, value as object)) return value as T;
  return wrongArgument(what, `a ${type.name.replace(/^_/, "")}`, value);
}

export function expectCallback<T>(value: T, what = "the callback"): T {
  return typeof value === "function" ? value : wrongArgument(what, "a function", value);
}

export function isIterable(value: unknown): value is Iterable<unknown> {
  return typeof value === "object" && value !== null && Symbol.iterator in value;
}

/** The items of a `BPatch_Vector` or `BPatch_Set` parameter, which may be any iterable. */
export function expectItems<T>(value: Iterable<T>, what: string): T[] {
  return isIterable(value) ? [...value] : wrongArgument(what, "an array or another iterable", value);
}
