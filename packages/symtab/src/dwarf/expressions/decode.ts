import type { ByteReader } from "../../bytes/byte-reader.js";
import type { ScalarType } from "../../types/index.js";
import { isWholeWasmLocal, readWasmLocation } from "../../wasm/locations.js";
import { binaryOps, Op, standardOps, unaryOps } from "./opcodes.js";
import {
  type BinaryOperator,
  constant,
  offsetBy,
  operandsOf,
  type Piece,
  type Place,
  type Term,
  unavailable,
} from "./terms.js";

/** What an expression can refer to outside itself. Call-frame rules have none of it. */
export interface ExpressionContext {
  /** The size of a reference to a debugging entry. */
  readonly referenceSize?: number;
  readonly initialStack?: readonly Term[];
  readonly objectAddress?: Term;
  frameBase?(): Term;
  indexedAddress?(index: number): bigint;
  baseType?(unitOffset: number): ScalarType | undefined;
}

/** Bounds on the operations run and on a term's size as a tree, which `dup` can double at each step. */
const MAX_STEPS = 4096;
const MAX_TERM_SIZE = 2048;
const MAX_NESTING = 64;

/** One path through an expression: a conditional branch forks it, and the paths join at the piece's end. */
interface Path {
  readonly reader: ByteReader;
  readonly stack: Term[];
  place?: Place;
}

class Unsupported extends Error {}

class Decoder {
  private steps = 0;
  private readonly sizes = new Map<Term, number>();

  constructor(
    private readonly context: ExpressionContext,
    private readonly start: number,
  ) {}

  pieces(reader: ByteReader): Piece[] {
    const pieces: Piece[] = [];
    for (let stack = [...(this.context.initialStack ?? [])]; ; stack = []) {
      const place = this.run({ reader, stack }, 0);
      if (reader.atEnd) return pieces.length > 0 || place.kind === "absent" ? pieces : [{ place }];
      if (reader.u8() === Op.piece) pieces.push({ place, bitSize: 8 * reader.uleb() });
      else pieces.push({ place, bitSize: reader.uleb(), bitOffset: reader.uleb() });
    }
  }

  /** Runs up to the end of the piece, and gives its place. */
  private run(path: Path, nesting: number): Place {
    const { reader, stack } = path;
    if (nesting > MAX_NESTING) throw new Unsupported("its expression loops or nests too deeply");
    while (!reader.atEnd && ![Op.piece, Op.bitPiece].some((op) => op === reader.bytes[reader.position])) {
      if (++this.steps > MAX_STEPS) throw new Unsupported("its expression is too long");
      const byte = reader.u8();
      const op = standardOps[byte] ?? byte;
      if (op === Op.skip) reader.seek(this.branchTarget(reader));
      else if (op === Op.bra) return this.branch(path, nesting);
      else if (!this.rearrange(op, path) && !this.locate(op, path))
        stack.push(this.sized(this.compute(op, path, nesting)));
    }
    const address = stack.at(-1);
    return path.place ?? (address ? { kind: "memory", address } : { kind: "absent" });
  }

  private branchTarget(reader: ByteReader): number {
    const target = reader.i16() + reader.position;
    return target >= this.start ? target : reader.fail("a branch leaves its expression");
  }

  private branch(path: Path, nesting: number): Place {
    const condition = pop(path);
    const reader = path.reader.fork(this.branchTarget(path.reader));
    const taken = this.run({ reader, stack: [...path.stack] }, nesting + 1);
    const other = this.run(path, nesting + 1);
    const select = (ifTrue: Term, ifFalse: Term) =>
      this.sized({ op: "select", condition, ifTrue, ifFalse, type: ifTrue.type });
    if (taken.kind === "value" && other.kind === "value")
      return { ...taken, value: select(taken.value, other.value) };
    if (taken.kind === "memory" && other.kind === "memory") {
      return { ...taken, address: select(taken.address, other.address) };
    }
    throw new Unsupported("its expression branches to different kinds of place");
  }

  private sized(term: Term): Term {
    const size = operandsOf(term).reduce((sum, operand) => sum + (this.sizes.get(operand) ?? 1), 1);
    if (size > MAX_TERM_SIZE) throw new Unsupported("its expression is too large");
    this.sizes.set(term, size);
    return term;
  }

  private rearrange(op: number, path: Path): boolean {
    const { reader, stack } = path;
    if (op === Op.dup || op === Op.over || op === Op.pick) {
      const depth = op === Op.pick ? reader.u8() : Number(op === Op.over);
      stack.push(stack.at(-1 - depth) ?? reader.fail("an expression reaches below its stack"));
    } else if (op === Op.swap) stack.push(pop(path), pop(path));
    else if (op === Op.rot) {
      const [first, second, third] = [pop(path), pop(path), pop(path)];
      stack.push(first, third, second);
    } else if (op === Op.drop) pop(path);
    else return op === Op.nop;
    return true;
  }

  /** The operations that name a place other than memory. */
  private locate(op: number, path: Path): boolean {
    const { reader } = path;
    if (op >= Op.reg0 && op < Op.breg0) path.place = { kind: "register", register: op - Op.reg0 };
    else if (op === Op.regx) path.place = { kind: "register", register: reader.uleb() };
    else if (op === Op.wasmLocation && isWholeWasmLocal(reader.fork())) {
      path.place = { kind: "register", register: reader.skip(1).uleb() };
      reader.skip(1);
    } else if (op === Op.stackValue) path.place = { kind: "value", value: pop(path) };
    else if (op === Op.implicitValue) path.place = { kind: "bytes", bytes: reader.slice(reader.uleb()) };
    else if (op === Op.implicitPointer) {
      reader.skip(this.context.referenceSize ?? 4).skipLeb();
      path.place = { kind: "value", value: unavailable("it points to something that has no address") };
    } else return op === Op.uninit;
    return true;
  }

  private compute(op: number, path: Path, nesting: number): Term {
    const { reader } = path;
    const { context } = this;
    if (op >= Op.lit0 && op < Op.reg0) return constant(op - Op.lit0);
    if (op >= Op.breg0 && op < Op.regx)
      return offsetBy({ op: "register", register: op - Op.breg0 }, reader.bigSleb());
    if (op >= Op.const1u && op <= Op.const8s) {
      const size = 1 << ((op - Op.const1u) >> 1);
      const bits = readInteger(reader, size);
      return constant(op % 2 === 0 ? bits : BigInt.asIntN(8 * size, bits));
    }
    const unary = unaryOps[op];
    if (unary) {
      const operand = pop(path);
      return { op: "unary", operator: unary, operand, type: operand.type };
    }
    const binary = binaryOps[op];
    if (binary) return combine(binary, pop(path), pop(path));

    switch (op) {
      case Op.addr:
        return { op: "address", address: reader.bigAddress() };
      case Op.addrx:
        return { op: "address", address: this.indexedAddress(reader) };
      case Op.constx:
        return constant(this.indexedAddress(reader));
      case Op.constu:
        return constant(reader.bigUleb());
      case Op.consts:
        return constant(reader.bigSleb());
      case Op.constType:
        return { type: this.baseType(reader), op: "constant", bits: readInteger(reader, reader.u8()) };
      case Op.plusUconst:
        return offsetBy(pop(path), reader.bigUleb());
      case Op.bregx:
        return offsetBy({ op: "register", register: reader.uleb() }, reader.bigSleb());
      case Op.regvalType:
        return { op: "register", register: reader.uleb(), type: this.baseType(reader) };
      case Op.fbreg:
        return offsetBy(context.frameBase?.() ?? unavailable("it has no frame base"), reader.bigSleb());
      case Op.callFrameCfa:
        return { op: "cfa" };
      case Op.pushObjectAddress:
        return context.objectAddress ?? unavailable("the object that it is part of has no address");
      case Op.formTlsAddress: {
        // Some compilers write the offset as if it were an address.
        const offset = pop(path);
        return { op: "thread-local", offset: offset.op === "address" ? constant(offset.address) : offset };
      }
      case Op.deref:
        return { op: "load", address: pop(path), size: reader.addressSize };
      case Op.derefSize:
        return { op: "load", address: pop(path), size: reader.u8() };
      case Op.derefType:
        return { op: "load", address: pop(path), size: reader.u8(), type: this.baseType(reader) };
      case Op.convert:
      case Op.reinterpret: {
        const operator = op === Op.convert ? "convert" : "reinterpret";
        return { op: "unary", operator, operand: pop(path), type: this.baseType(reader) };
      }
      case Op.entryValue: {
        const value = termOf(this.run({ reader: reader.take(reader.uleb()), stack: [] }, nesting + 1));
        return { op: "at-entry", value, type: value.type };
      }
      case Op.wasmLocation:
        return readWasmLocation(reader);
      case Op.parameterRef:
        reader.skip(4);
        return unavailable("the caller no longer passes it");
      default:
        throw new Unsupported(`its expression has the unsupported operation 0x${op.toString(16)}`);
    }
  }

  private indexedAddress(reader: ByteReader): bigint {
    return this.context.indexedAddress?.(reader.uleb()) ?? reader.fail("there is no address table here");
  }

  private baseType(reader: ByteReader): ScalarType | undefined {
    const offset = reader.uleb();
    if (offset === 0) return undefined;
    return this.context.baseType?.(offset) ?? reader.fail("an expression's operand is not a base type");
  }
}

function pop({ reader, stack }: Path): Term {
  return stack.pop() ?? reader.fail("an expression reaches below its stack");
}

function combine(operator: BinaryOperator, right: Term, left: Term): Term {
  if (operator === "+" && right.op === "constant" && !right.type) return offsetBy(left, right.bits);
  const isComparison = ["==", "!=", "<", "<=", ">", ">="].includes(operator);
  return { op: "binary", operator, left, right, type: isComparison ? undefined : left.type };
}

function readInteger(reader: ByteReader, size: number): bigint {
  const bytes = [...reader.slice(size)];
  if (reader.littleEndian) bytes.reverse();
  return bytes.reduce((value, byte) => (value << 8n) | BigInt(byte), 0n);
}

/** The number that a place stands for where a number is wanted: a register's contents, or an address. */
export function termOf(place: Place | undefined): Term {
  if (place?.kind === "memory") return place.address;
  if (place?.kind === "value") return place.value;
  if (place?.kind === "register") return { op: "register", register: place.register };
  return unavailable("its expression gives no value");
}

/** The place that the rest of `reader` describes. Empty for an empty expression. */
export function decodeLocation(reader: ByteReader, context: ExpressionContext = {}): Piece[] {
  try {
    return new Decoder(context, reader.position).pieces(reader);
  } catch (error) {
    if (error instanceof Unsupported)
      return [{ place: { kind: "value", value: unavailable(error.message) } }];
    throw error;
  }
}

/** The value that the rest of `reader` computes. */
export function decodeTerm(reader: ByteReader, context: ExpressionContext = {}): Term {
  return termOf(decodeLocation(reader, context).at(0)?.place);
}
