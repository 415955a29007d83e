import { build, type Expr, SnippetError, snippetCompilerFor } from "@bpatch/codegen";
import { arrayOf, builtin, type Relocation, SegmentType } from "@bpatch/symtab";
import type { BPatch_object } from "../image/object.js";
import { decodeValue, encodeValue } from "../types/values.js";

const long = (value: number | bigint) => build.constant(value, builtin.long);
const fromThreadPointer = (offset: Expr) => build.arithmetic("+", build.threadPointer(), offset);

/** How far into its library's block the variable is that a relocation is about. */
const offsetOf = ({ addend, symbol }: Relocation) => addend + (symbol?.address ?? 0n);

/** The address of the running thread's copy of an object's thread-local block. */
export function threadBlockOf(object: BPatch_object): Expr {
  const { symtab, code, bias, isExecutable } = object.mapped;
  const { memory, model } = object.image.space;
  const compiler = snippetCompilerFor(code.isa);
  const template = symtab.segments.find(({ type }) => type === SegmentType.tls);
  if (isExecutable && template) return fromThreadPointer(long(compiler.executableThreadBlock(template)));

  // The loader has answered the same question for the library's own code, in its GOT.
  const own = symtab.relocations().filter(({ symbol }) => !symbol || symbol.defined);
  const filledIn = ({ address }: Relocation) =>
    BigInt(
      decodeValue(memory.read(Number(address) + bias, model.pointerSize), builtin.long, model) as
        bigint | number,
    );
  const slot = ({ address }: Relocation, word = 0) =>
    build.variable(Number(address) + bias + word * model.pointerSize, builtin.long);
  const fixed = own.find(({ kind }) => kind === "tls-thread-offset");
  if (fixed && memory.linker)
    return fromThreadPointer(build.arithmetic("-", slot(fixed), long(offsetOf(fixed))));
  if (fixed) return fromThreadPointer(long(filledIn(fixed) - offsetOf(fixed)));

  const dynamic = own.find(({ kind }) => kind === "tls-module");
  const lookUp = dynamic && object.image.functionsNamed("__tls_get_addr").at(0);
  if (lookUp) {
    const find = (index: Expr) => build.call({ ...lookUp.callee, signature: undefined }, [index]);
    const start = BigInt(-(compiler.threadOffsetBias ?? 0));
    const inSecondWord = symtab.relocationAt(dynamic.address + BigInt(model.pointerSize));
    // On POWER, for a block at a fixed place, the loader may leave 0 and an offset from the thread pointer.
    const atFixedPlace = fromThreadPointer(
      build.arithmetic("-", slot(dynamic, 1), long(inSecondWord ? offsetOf(inSecondWord) : -start)),
    );
    if (memory.linker) {
      const offset = build.arithmetic("-", slot(dynamic, 1), long(start));
      const found = build.arithmetic("-", find(build.addressOf(slot(dynamic))), offset);
      return build.choose(slot(dynamic), found, atFixedPlace);
    }
    if (filledIn(dynamic) === 0n) return atFixedPlace;
    const index = encodeValue([filledIn(dynamic), start], arrayOf(builtin.long, 2), model);
    return find(build.data(index, builtin.unknown));
  }

  const descriptor = own.find(({ kind }) => kind === "tls-descriptor");
  if (descriptor && compiler.callsDescriptorsAsC) {
    const resolver = { name: "the loader", address: 0, isThroughDescriptor: true };
    const found = build.call(resolver, [build.addressOf(slot(descriptor))]);
    return fromThreadPointer(build.arithmetic("-", found, long(offsetOf(descriptor))));
  }
  throw new SnippetError(
    "unsupported",
    `where ${object.name()} keeps its thread-local variables cannot be told`,
  );
}

export const threadLocalAddress = (object: BPatch_object, offset: bigint): Expr =>
  build.arithmetic("+", threadBlockOf(object), long(offset));
