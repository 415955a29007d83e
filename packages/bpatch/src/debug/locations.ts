import { build, bytesOfSize, type Expr, type Piece as TreePiece, SnippetError } from "@bpatch/codegen";
import {
  builtin,
  type CfaRule,
  type DebugVariable,
  decodeFrameExpression,
  offsetBy,
  type Place,
  sizeOf,
  splitOffset,
  type Term,
  type Type,
} from "@bpatch/symtab";
import type { BPatch_object } from "../image/object.js";
import { frameHeights } from "./frame-heights.js";
import { threadBlockOf } from "./thread-local.js";

const WORD = builtin.long;
const bitsOf = (value: bigint | number) => build.constant(value, builtin.longLong);
const word = (value: bigint | number) => build.cast(WORD, bitsOf(value));
const unsignedOf = (size: number): Type => ({ kind: "scalar", name: "bits", encoding: "unsigned", size });

/** Turns a DWARF location into a tree that finds the variable when the instruction at `pc` is next to run. */
class Translator {
  /** How far below the frame's address the variable starts. */
  private depth = 0;

  constructor(
    private readonly object: BPatch_object,
    private readonly variable: DebugVariable,
    private readonly pc: number,
  ) {}

  whole(): Expr {
    const { type } = this.variable;
    const pieces = this.variable.locationAt(this.pc);
    if (pieces.every(({ place }) => place.kind === "absent")) throw this.optimisedOut();
    if (pieces[0].bitSize === undefined) return this.stored(pieces[0].place, type);
    const parts: TreePiece[] = [];
    let bits = 0;
    for (const { place, bitSize = 0, bitOffset = 0 } of pieces) {
      const [offset, size] = [bits / 8, bitSize / 8];
      bits += bitSize;
      if (place.kind === "absent" || !Number.isInteger(offset) || !Number.isInteger(size) || bitOffset)
        continue;
      try {
        parts.push({ offset, size, value: this.stored(place, bytesOfSize(size)) });
      } catch (error) {
        // A piece that cannot be computed is an error only in a snippet that uses it.
        if (!(error instanceof SnippetError)) throw error;
      }
    }
    return build.pieces(type, parts);
  }

  private stored(place: Place, type: Type): Expr {
    switch (place.kind) {
      case "register":
        return build.register(place.register, type);
      case "memory": {
        const address = this.fromFrameAddress(place.address);
        const { term, offset } = splitOffset(address);
        if (term.op === "cfa") this.depth = Math.max(this.depth, -Number(offset));
        return build.memory(this.term(address), type);
      }
      case "value":
        return build.reinterpret(type, this.computed(this.term(place.value)));
      case "bytes":
        return this.literal(place.bytes, type);
      case "absent":
        throw this.optimisedOut();
    }
  }

  /** An address that is given once for a whole function, from a register, holds only in its body. */
  private fromFrameAddress(address: Term): Term {
    const { term, offset } = splitOffset(address);
    if (term.op !== "register" || this.variable.hasLocationList) return address;
    const heights = frameHeights(this.object, this.variable, this.pc);
    if (heights?.here == null) return address;
    const [inBody, isStackPointer] = [heights.inBody(), term.register === heights.stackPointer];
    if (isStackPointer && inBody !== null) return offsetBy({ op: "cfa" }, offset - BigInt(inBody));
    const isOutside = isStackPointer || (heights.here === 0 && inBody !== 0 && !this.variable.isParameter);
    if (isOutside) throw this.optimisedOut("its frame is not set up here");
    return address;
  }

  /** A value that cannot be assigned to, even where the term happens to name a register. */
  private computed(value: Expr): Expr {
    return build.cast(value.type, value);
  }

  private literal(bytes: Uint8Array, type: Type): Expr {
    const size = Math.max(bytes.length, sizeOf(type, this.object.image.space.model) ?? 0);
    const padded = Buffer.concat([bytes], Math.ceil(size / 8) * 8 || 8);
    const words = Array.from({ length: padded.length / 8 }, (_, at) => bitsOf(padded.readBigInt64LE(8 * at)));
    return build.pieces(
      type,
      words.map((value, at) => ({ offset: 8 * at, size: 8, value })),
    );
  }

  private term(term: Term): Expr {
    const type = term.type ?? WORD;
    switch (term.op) {
      case "constant":
        return build.reinterpret(type, bitsOf(term.bits));
      case "address":
        return word(term.address + BigInt(this.object.mapped.bias));
      case "register":
        return build.register(term.register, type);
      case "cfa":
        return this.frameAddress();
      case "thread-local":
        return build.arithmetic("+", threadBlockOf(this.object), this.term(term.offset));
      case "load":
        return build.cast(type, build.memory(this.term(term.address), term.type ?? unsignedOf(term.size)));
      case "at-entry":
        if (this.isAtEntry()) return this.term(term.value);
        throw this.optimisedOut("only the caller still knows it");
      case "unary":
        return this.unary(term.operator, this.term(term.operand), type);
      case "binary":
        return build.cast(type, this.binary(term));
      case "select":
        return build.choose(this.term(term.condition), this.term(term.ifTrue), this.term(term.ifFalse));
      case "unavailable":
        throw this.optimisedOut(term.reason);
    }
  }

  private unary(operator: (Term & { op: "unary" })["operator"], operand: Expr, type: Type): Expr {
    if (operator === "convert") return build.cast(type, operand);
    if (operator === "reinterpret") return build.reinterpret(type, operand);
    if (operator === "complement") return build.cast(type, build.complement(operand));
    const negated = build.negate(operand);
    const isNegative = build.comparison("<", operand, build.constant(0, builtin.int));
    return build.cast(type, operator === "negate" ? negated : build.choose(isNegative, negated, operand));
  }

  private binary({ operator, left, right, type }: Term & { op: "binary" }): Expr {
    const [a, b] = [this.term(left), this.term(right)];
    const unsigned = build.cast(unsignedOf(sizeOf(a.type, this.object.image.space.model) ?? 8), a);
    switch (operator) {
      case "==":
      case "!=":
      case "<":
      case "<=":
      case ">":
      case ">=":
        return build.comparison(operator, a, b);
      case ">>>":
        return build.arithmetic(">>", unsigned, b);
      default:
        return build.arithmetic(operator, operator === "%" && !type ? unsigned : a, b);
    }
  }

  private frameAddress(): Expr {
    const { symtab } = this.object.mapped;
    const heights = frameHeights(this.object, this.variable, this.pc);
    const rule: CfaRule | undefined =
      heights?.here == null
        ? symtab.frameAt(this.pc, { debugFile: true })?.rowAt(this.pc)?.cfa
        : { kind: "register", register: heights.stackPointer, offset: heights.here };
    if (!rule) throw this.optimisedOut("no call-frame information says where its frame is");
    if (rule.kind === "expression") return this.term(decodeFrameExpression(rule.expression, symtab));
    const base = build.register(rule.register, WORD, this.isAtExit() ? this.depth : 0);
    return build.arithmetic("+", base, word(rule.offset));
  }

  private isAtEntry(): boolean {
    const entry = this.variable.container?.entry;
    return entry !== undefined && this.pc === this.object.mapped.code.functionAt(Number(entry)).graph.entry;
  }

  /** Whether the frame has been given up, so that the variable now lies below the stack pointer. */
  private isAtExit(): boolean {
    const height = this.object.mapped.code.functionContaining(this.pc)?.stackHeightAt(this.pc);
    return height != null && height < this.depth;
  }

  private optimisedOut(reason?: string): SnippetError {
    const where = this.variable.container ? ` at this point of ${this.variable.container.name}` : "";
    return new SnippetError(
      "invalid",
      `${this.variable.name} is optimised out${where}${reason ? `: ${reason}` : ""}`,
    );
  }
}

/** A variable, as it is found at a link-time address. Throws if it is optimised out there. */
export function locationTree(object: BPatch_object, variable: DebugVariable, pc: number): Expr {
  return new Translator(object, variable, pc).whole();
}
