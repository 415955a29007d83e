import { build, type Expr, SnippetError, snippetCompilerFor } from "@bpatch/codegen";
import { arrayOf, builtin, type Relocation, SegmentType } from "@bpatch/symtab";
import type { BPatch_object } from "../image/object.js";
import { decodeValue, encodeValue } from "../types/values.js";

const long = (value: number | bigint) => build.constant(value, builtin.long);

/** The address of the running thread's copy of an object's thread-local block. */
export function threadBlockOf(object: BPatch_object): Expr {
  const { symtab, code, bias, isExecutable } = object.mapped;
  const { memory, model } = object.image.space;
  const fromThreadPointer = (offset: number | bigint) =>
    build.arithmetic("+", build.threadPointer(), long(offset));
  const template = symtab.segments.find(({ type }) => type === SegmentType.tls);
  if (isExecutable && template)
    return fromThreadPointer(snippetCompilerFor(code.isa).executableThreadBlock(template));

  // The loader has answered the same question for the library's own code, in its GOT.
  const own = symtab.relocations().filter(({ symbol }) => !symbol || symbol.defined);
  const filledIn = ({ address }: Relocation) =>
    BigInt(
      decodeValue(memory.read(Number(address) + bias, model.pointerSize), builtin.long, model) as bigint,
    );
  const fixed = own.find(({ kind }) => kind === "tls-thread-offset");
  const slot = ({ address }: Relocation, word = 0) =>
    build.variable(Number(address) + bias + word * model.pointerSize, builtin.long);
  if (fixed && memory.linker) {
    const start = build.arithmetic("-", slot(fixed), long(fixed.addend + (fixed.symbol?.address ?? 0n)));
    return build.arithmetic("+", build.threadPointer(), start);
  }
  if (fixed) return fromThreadPointer(filledIn(fixed) - fixed.addend - (fixed.symbol?.address ?? 0n));

  const dynamic = own.find(({ kind }) => kind === "tls-module");
  const lookUp = object.image.functionsNamed("__tls_get_addr").at(0);
  if (!dynamic || !lookUp) {
    throw new SnippetError(
      "unsupported",
      `where ${object.name()} keeps its thread-local variables cannot be told`,
    );
  }
  if (memory.linker) {
    const found = build.call({ ...lookUp.callee, signature: undefined }, [build.addressOf(slot(dynamic))]);
    return build.arithmetic("-", found, slot(dynamic, 1));
  }
  const index = encodeValue([filledIn(dynamic), 0n], arrayOf(builtin.long, 2), model);
  return build.call({ ...lookUp.callee, signature: undefined }, [build.data(index, builtin.unknown)]);
}

export const threadLocalAddress = (object: BPatch_object, offset: bigint): Expr =>
  build.arithmetic("+", threadBlockOf(object), long(offset));
