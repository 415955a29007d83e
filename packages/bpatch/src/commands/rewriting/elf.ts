import { basename } from "node:path";
import { build, type Place } from "@bpatch/codegen";
import { builtin } from "@bpatch/symtab";
import { alignUp } from "../../engine/allocator.js";
import type { Insertion, Mutation } from "../../engine/index.js";
import { COUNTER_BYTES, keepCountsInFile } from "../../rewriting/counts-file.js";
import { ElfEdit } from "../../rewriting/elf/elf-edit.js";
import { Tally } from "../counting/tally.js";
import { CommandError } from "../failure.js";
import { Progress } from "../progress.js";
import { type CountsDescription, encodeDescription } from "../reports/counts.js";
import { type Chosen, Selection } from "../session/selection.js";
import { printable } from "../terminal.js";
import type { RewriteRequest } from "./rewrite.js";

/** Bounds the memory that planning takes. */
const PLACES_AT_ONCE = 50_000;

interface Counted extends Chosen {
  /** Link-time addresses, with null in place of those that are refused. */
  readonly addresses: (number | null)[];
}

function choose(edit: ElfEdit, { selection, patterns }: RewriteRequest): Chosen[] {
  const objects = edit.getImage().getObjects();
  if (!patterns.module) {
    // Even a library is what is meant, when it is the file that was named.
    const own = new Selection({ ...patterns, module: [objects[0].pathName()] });
    const chosen = own.functionsIn(objects[0]);
    const missing = own.whatIsMissing(objects.slice(0, 1));
    if (missing) throw new CommandError(`${missing} (libraries are searched only with -m)`);
    return chosen;
  }
  const chosen = objects.flatMap((object) => selection.functionsIn(object));
  const missing = selection.whatIsMissing(objects);
  if (missing) throw new CommandError(missing);
  return chosen;
}

function insertCounters(
  edit: ElfEdit,
  counted: readonly Counted[],
  blocks: boolean,
  first: number,
  tally: Tally,
): void {
  const one = build.constant(1, builtin.int);
  const progress = new Progress("instrumenting", counted.length);
  const pending = new Map<Mutation, [Counted, number]>();
  let counter = 0;
  counted.forEach((each, row) => {
    each.addresses.forEach((address, at) => {
      const place: Place = blocks && address !== null ? { kind: "block", address } : { kind: "entry" };
      const snippet = build.atomicAdd(
        build.variable(first + COUNTER_BYTES * counter++, builtin.longLong),
        one,
      );
      const insertion: Insertion = {
        kind: "insert",
        target: each.fn.target,
        place,
        snippet,
        order: "last",
        guarded: true,
      };
      pending.set(insertion, [each, at]);
    });
    if (pending.size < PLACES_AT_ONCE && row + 1 < counted.length) return;
    for (const { mutation, error } of edit.engine.add([...pending.keys()], false)) {
      const [{ name, fn, addresses }, at] = pending.get(mutation) ?? [each, 0];
      addresses[at] = null;
      tally.skip(
        name,
        fn.object.mapped,
        fn.entry,
        error.message.replace(/^cannot instrument .*? in \S+: /, ""),
      );
    }
    pending.clear();
    progress.show(row + 1);
  });
  progress.end();
}

export function rewriteElf(request: RewriteRequest): number {
  const { input, output, blocks, patterns } = request;
  const [edit, tally] = [ElfEdit.open(input, patterns.module !== undefined), new Tally()];
  const counted = choose(edit, request).flatMap(({ fn, name }): Counted[] => {
    const { graph } = fn.parsed;
    if (graph.problem !== null) tally.skip(name, fn.object.mapped, fn.entry, graph.problem);
    const starts = () => Array.from({ length: graph.blockCount }, (_, block) => graph.start(block));
    return graph.problem === null ? [{ fn, name, addresses: blocks ? starts() : [fn.entry] }] : [];
  });
  const { pageSize } = edit.memory;
  const size = alignUp(
    COUNTER_BYTES * counted.reduce((sum, { addresses }) => sum + addresses.length, 1),
    pageSize,
  );
  const start = edit.engine.heap.allocate(size, pageSize);
  insertCounters(edit, counted, blocks, start, tally);

  const { skipped } = tally;
  if (counted.every(({ addresses }) => addresses.every((address) => address === null)))
    throw new CommandError(
      skipped.length > 0
        ? `cannot instrument ${skipped[0].name}: ${skipped[0].reason}`
        : `${input} has no function to count`,
    );
  const functions = counted.map(({ name, fn: { entry, object }, addresses }) => {
    const offsets = addresses.map((address) => (address === null ? null : address - entry));
    return { name, object: object.name(), entry, offsets };
  });
  const description: CountsDescription = { counts: blocks ? "blocks" : "calls", functions, skipped };
  keepCountsInFile(
    edit,
    { start, end: start + size },
    encodeDescription(description),
    request.counts ?? basename(output),
  );
  edit.save(output);
  if (skipped.length > 0) {
    const [{ name, reason }] = skipped;
    const others = skipped.length > 1 ? ` (and ${skipped.length - 1} more, which the reports list)` : "";
    process.stderr.write(`bpatch: ${printable(`${name} is not fully counted: ${reason}`)}${others}\n`);
  }
  return 0;
}
