import { build, CodeBuffer, type Expr, patchMachineFor, UNWIND_TABLE_SIGN } from "@bpatch/codegen";
import { builtin } from "@bpatch/symtab";
import type { AddressSpace } from "../space/address-space.js";
import type { MappedObject } from "../space/mapped-object.js";
import type { CodeHeap } from "./code-heap.js";
import type { DataHeap } from "./data-heap.js";
import type { Insertion, Target } from "./mutation.js";
import { wordBytes } from "./stacks.js";

/** What glibc answers an unwinder with: which object holds an address, and where its tables are. */
const FINDER = "_dl_find_object";
/** Its `struct dl_find_object` has 64 bits of flags, and then these words. */
const FLAGS_SIZE = 8;
const ANSWER = { start: 0, end: 1, linkMap: 2, tables: 3 };
/** The words of an item in our list of code ranges. */
const ITEM = { next: 0, start: 1, end: 2, size: 3 };
const SIGN_SIZE = 8;

const number = (value: number | bigint) => build.constant(value, builtin.unsignedLong);
const at = (base: Expr, offset: number, type = builtin.unsignedLong) =>
  build.memory(build.arithmetic("+", base, number(offset)), type);

/** Answers for an address in generated code with the first table after it, using the answer's words as variables. */
function answering(head: number, sign: number, succeed: number, wordSize: number): Expr {
  const { and, assign, comparison, ifElse, sequence, whileLoop } = build;
  const [address, answer] = [0, 1].map((index) => build.cast(builtin.unsignedLong, build.parameter(index)));
  const field = (base: Expr, word: number) => at(base, word * wordSize);
  const wide = (base: Expr) => at(base, 0, builtin.unsignedLongLong);
  const [start, end, item, cursor] = [ANSWER.start, ANSWER.end, ANSWER.linkMap, ANSWER.tables].map((word) =>
    at(answer, FLAGS_SIZE + word * wordSize),
  );
  const isElsewhere = build.or(
    comparison("<", address, field(item, ITEM.start)),
    comparison(">=", address, field(item, ITEM.end)),
  );
  const isInside = comparison("<", cursor, end);
  const advance = assign(cursor, build.arithmetic("+", cursor, number(SIGN_SIZE)));
  return sequence([
    assign(item, field(number(head), 0)),
    whileLoop(and(item, isElsewhere), assign(item, field(item, ITEM.next))),
    ifElse(
      item,
      sequence([
        assign(start, field(item, ITEM.start)),
        assign(end, field(item, ITEM.end)),
        assign(cursor, build.arithmetic("&", address, build.complement(number(SIGN_SIZE - 1)))),
        whileLoop(and(isInside, comparison("!=", wide(cursor), wide(number(sign)))), advance),
        ifElse(
          isInside,
          sequence([
            advance,
            assign(item, number(0)),
            assign(wide(answer), number(0)),
            build.jump({ name: FINDER, address: succeed }),
          ]),
        ),
      ]),
    ),
  ]);
}

/** The hook, and the memory that it uses. */
interface Service {
  readonly hook: Insertion;
  readonly head: number;
  readonly stub: { readonly address: number; readonly size: number };
  /** The list's items, for the first so many of the code heap's ranges. */
  readonly items: readonly number[];
}

/**
 * Lets the program's own unwinder pass through generated code, for a signal or a cancellation that arrives there
 * and for the callees of snippets. No function has to be called in the program for that, and no lock taken.
 */
export class Unwinding {
  private service: Service | undefined;
  private finder: Target | null = null;
  private readonly examined = new WeakSet<MappedObject>();

  constructor(
    private readonly memory: AddressSpace,
    private readonly code: CodeHeap,
    private readonly heap: DataHeap,
    parent?: Unwinding,
  ) {
    this.service = parent?.service;
    this.finder = parent?.finder ?? null;
  }

  /** Our hook in glibc, if one has been made. */
  get hook(): Insertion | undefined {
    return this.service?.hook;
  }

  /** Whether the program shows signs of unwinding, and has a glibc through which its unwinder can be told. */
  isWanted(): boolean {
    if (this.finder) return true;
    // A file gets tables of its own when it is written.
    if (this.memory.linker) return false;
    const objects = this.memory.objects();
    const fresh = objects.filter((object) => !this.examined.has(object));
    for (const object of fresh) this.examined.add(object);
    const libc = fresh.some(unwinds) && objects.find(({ name }) => name.startsWith("libc.so"));
    const [symbol] = libc ? libc.symtab.findExportedSymbols(FINDER) : [];
    if (libc && symbol) this.finder = { object: libc, parsed: libc.code.functionAt(symbol.address) };
    return this.finder !== null;
  }

  /** Brings the list of code ranges up to date, and gives the hook that reads it. */
  prepare(): Insertion | undefined {
    if (!this.finder) return undefined;
    const { memory } = this;
    const wordSize = this.finder.object.code.isa.addressSize;
    const word = (value: number) => wordBytes(value, wordSize);
    let service = (this.service ??= this.start(this.finder));
    for (const { start, end } of this.code.ranges().slice(service.items.length)) {
      const item = this.heap.allocate(ITEM.size * wordSize);
      memory.write(item, Buffer.concat([service.items.at(-1) ?? 0, start, end].map(word)));
      memory.whilePaused(() => memory.write(service.head, word(item)));
      this.service = service = { ...service, items: [...service.items, item] };
    }
    return service.hook;
  }

  /** Gives back its memory, once the hook is out and no thread is in it. */
  release(): void {
    const { service } = this;
    if (!service) return;
    this.code.free(service.stub.address, service.stub.size);
    for (const address of [service.head, ...service.items]) this.heap.free(address);
    this.service = undefined;
  }

  private start(target: Target): Service {
    const { address, content } = this.code.place(target, (window) => {
      const buffer = new CodeBuffer(window);
      patchMachineFor(target.object.code.isa).emitReturnZero(buffer);
      return { buffer, size: buffer.offset };
    });
    this.memory.write(address, content.buffer.link(address));
    // The sign is kept as data, since in the hook's code it would look like the start of a table.
    const head = this.heap.allocate(2 * SIGN_SIZE);
    this.memory.write(head + SIGN_SIZE, wordBytes(UNWIND_TABLE_SIGN, SIGN_SIZE));
    const snippet = answering(head, head + SIGN_SIZE, address, target.object.code.isa.addressSize);
    const hook: Insertion = {
      kind: "insert",
      target,
      place: { kind: "entry" },
      snippet,
      order: "first",
      guarded: false,
      internal: true,
    };
    return { hook, head, stub: { address, size: content.size }, items: [] };
  }
}

function unwinds(object: MappedObject): boolean {
  if (!object.isExecutable) return object.name.startsWith("libgcc_s.so");
  const { symtab } = object;
  if (symtab.neededLibraries.some((name) => name.startsWith("libgcc_s.so"))) return true;
  return symtab.importedNames().some((name) => name === "backtrace" || name === FINDER);
}
