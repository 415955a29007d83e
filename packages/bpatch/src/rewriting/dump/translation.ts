import { type Callee, categoryOf, type Expr, type Site, SnippetError } from "@bpatch/codegen";
import type { Instruction } from "@bpatch/instruction";
import type { Mutation, Target } from "../../engine/index.js";
import type { BPatch_addressSpace } from "../../space/bpatch-address-space.js";
import type { MappedObject } from "../../space/mapped-object.js";
import type { ElfEdit } from "../elf/elf-edit.js";
import { wordAt, wordBytes } from "../elf/records.js";

/** Carries changes to a process over to its files, in which everything has another address. */
export class Translation {
  private readonly objects = new Map<MappedObject, MappedObject | undefined>();
  private readonly chunks: readonly { start: number; end: number; copy: number }[];
  private readonly trees = new Map<Expr, Expr>();
  /** Where the originals of replaced functions are called, in the process. */
  private readonly originals = new Map<number, Target>();

  constructor(
    private readonly live: BPatch_addressSpace,
    private readonly edit: ElfEdit,
    objectFor: (object: MappedObject) => MappedObject | undefined,
  ) {
    for (const object of live.memory.objects()) this.objects.set(object, objectFor(object));
    for (const { kind, target } of live.engine.mutations())
      if (kind === "replace-function" && this.has(target))
        this.originals.set(live.engine.originalEntry(target), target);
    const { heap } = edit.engine;
    this.chunks = live.engine.heap
      .ranges()
      .map(({ start, end }) => ({ start, end, copy: heap.allocate(end - start, edit.memory.pageSize) }));
    for (const { start, end } of this.chunks) this.copy(start, end - start, true);
  }

  has({ object }: Target): boolean {
    return this.objects.get(object) !== undefined;
  }

  /** Gives memory in the file the value that it has now, with its pointers translated. */
  copy(address: number, size: number, skipsZeros = false): void {
    const { wordSize } = this.edit.files.primary;
    const bytes = Buffer.from(this.live.memory.read(address, size));
    for (let at = (wordSize - (address % wordSize)) % wordSize; at + wordSize <= size; at += wordSize) {
      const word = wordAt(bytes, at, wordSize);
      const moved = word > 0 ? this.find(word) : undefined;
      if (moved !== undefined) bytes.set(wordBytes(moved, wordSize), at);
    }
    const used = skipsZeros ? bytes.findLastIndex((byte) => byte !== 0) + 1 : size;
    if (used > 0) this.edit.memory.write(this.address(address), bytes.subarray(0, used));
  }

  mutation(mutation: Mutation): Mutation {
    const target = this.target(mutation.target);
    if ("snippet" in mutation)
      return { ...mutation, target, snippet: this.tree(mutation.snippet, mutation.target) };
    if ("destination" in mutation)
      return { ...mutation, target, destination: this.entry(mutation.destination) };
    return { ...mutation, target };
  }

  private target({ object, parsed }: Target): Target {
    const file = this.objects.get(object) ?? object;
    return { object: file, parsed: file.code.functionAt(parsed.address) };
  }

  private find(address: number): number | undefined {
    const chunk = this.chunks.find(({ start, end }) => address >= start && address < end);
    if (chunk) return chunk.copy + address - chunk.start;
    const original = this.originals.get(address);
    if (original) return this.edit.engine.originalEntry(this.target(original));
    for (const [object, file] of this.objects)
      if (file && object.contains(address)) return address - object.bias + file.bias;
    return undefined;
  }

  private address(address: number): number {
    const found = this.find(address);
    if (found !== undefined) return found;
    const library = [...this.objects.keys()].find((object) => object.contains(address))?.name;
    const what = library
      ? `${library}, which was not loaded with reload`
      : `0x${address.toString(16)}, which only this process has`;
    throw new SnippetError("unsupported", `a change refers to ${what}`);
  }

  /** What an indirect function's resolver has picked here is left to be picked again. */
  private entry(address: number): number {
    const fn = this.originals.has(address) ? null : this.live.getImage().functionAtEntry(address);
    for (const name of fn?.getMangledNames() ?? []) {
      for (const { symtab, bias } of this.edit.memory.objects()) {
        const symbol = symtab.findSymbols(name).at(0);
        if (symbol?.type === "ifunc") return this.edit.files.resolveIndirect(Number(symbol.address) + bias);
        if (symbol) return this.address(address);
      }
    }
    return this.address(address);
  }

  private tree(expr: Expr, target: Target): Expr {
    const known = this.trees.get(expr);
    if (known) return known;
    const tree = {
      ...expr,
      operands: expr.operands.map((each) => this.tree(each, target)),
      ...this.changesTo(expr, target),
    } as Expr;
    this.trees.set(expr, tree);
    return tree;
  }

  private changesTo(expr: Expr, target: Target): Partial<Expr> {
    const tree = (part: Expr) => this.tree(part, target);
    const decode = ({ bytes }: Instruction, address: number) =>
      target.object.code.isa.decode(bytes, 0, address);
    switch (expr.kind) {
      case "constant": {
        const value = categoryOf(expr.type) === "float" ? undefined : this.find(Number(expr.value));
        return value === undefined ? {} : { value };
      }
      case "variable":
        return { address: this.address(expr.address) };
      case "call":
      case "jump":
        return { callee: { ...expr.callee, address: this.entry(expr.callee.address) } satisfies Callee };
      case "goto":
        return { label: tree(expr.label) };
      case "pieces":
        return { pieces: expr.pieces.map((piece) => ({ ...piece, value: tree(piece.value) })) };
      case "instruction": {
        const instruction = decode(expr.instruction, this.address(expr.instruction.address));
        return { instruction, load: expr.load && tree(expr.load), store: expr.store && tree(expr.store) };
      }
      case "deferred":
        return { resolve: (site) => tree(expr.resolve(site && this.inProcess(site, decode))) };
      default:
        return {};
    }
  }

  /** A site in a file, as the process has it. */
  private inProcess(site: Site, decode: (instruction: Instruction, address: number) => Instruction): Site {
    const [object, file] = [...this.objects].find(([, each]) => each?.contains(site.address)) ?? [];
    const shift = object && file ? object.bias - file.bias : 0;
    return Object.create(site, {
      address: { value: site.address + shift },
      instruction: {
        get: () => site.instruction && decode(site.instruction, site.instruction.address + shift),
      },
    }) as Site;
  }
}
