import { build, type Expr } from "@bpatch/codegen";
import { arrayOf, builtin } from "@bpatch/symtab";
import { alignUp } from "../engine/allocator.js";
import type { Range } from "../space/address-space.js";
import type { ElfEdit } from "./elf/elf-edit.js";

/**
 * A counts file is a header, a description that says what was counted, and 64-bit counters from the next page on.
 * The header is `COUNTS_MAGIC` and four little-endian 32-bit words: see `HEADER_FIELDS`.
 */
export const COUNTS_MAGIC = "\x7fbpcount";
export const COUNTS_VERSION = 1;
export const COUNTER_BYTES = 8;
export const HEADER_FIELDS = { version: 8, descriptionSize: 12, countersAt: 16, countersSize: 20, end: 24 };

const Linux = {
  workingFolder: -100,
  /** O_RDWR, O_CREAT, O_EXCL and O_CLOEXEC. */
  createNew: 0o2000302,
  exists: -17,
  readAndWrite: 3,
  /** MAP_SHARED and MAP_FIXED. */
  sharedAndFixed: 0x11,
};
const SUFFIX = ".counts";
/** Enough for any pid. */
const DIGITS = 7;

const long = (value: number) => build.constant(value, builtin.long);

/** Opens `PREFIX.PID.counts`, or if that exists, the file with the next number that does not. */
function creating(edit: ElfEdit, prefix: string, file: Expr): Expr {
  const { assign, arithmetic, comparison, sequence, whileLoop } = build;
  const stem = Buffer.from(`${prefix}.`);
  const template = Buffer.concat([stem, Buffer.from(`${"0".repeat(DIGITS)}${SUFFIX}\0`)]);
  const address = edit.engine.heap.allocate(template.length);
  edit.memory.write(address, template);
  edit.files.markAsPlain({ start: address, end: address + template.length });
  const name = build.variable(address, arrayOf(builtin.char, template.length));
  const [number, rest, place] = [0, 1, 2].map(() => build.local(builtin.long));
  const spell = sequence([
    assign(rest, number),
    assign(place, long(stem.length + DIGITS)),
    whileLoop(
      comparison(">", place, long(stem.length)),
      sequence([
        assign(place, arithmetic("-", place, long(1))),
        assign(
          build.index(name, place),
          arithmetic("+", arithmetic("%", rest, long(10)), long("0".charCodeAt(0))),
        ),
        assign(rest, arithmetic("/", rest, long(10))),
      ]),
    ),
  ]);
  const open = build.systemCall("openat", [
    long(Linux.workingFolder),
    name,
    long(Linux.createNew),
    long(0o666),
  ]);
  return sequence([
    assign(number, build.systemCall("getpid")),
    whileLoop(
      comparison("==", sequence([spell, assign(file, open)]), long(Linux.exists)),
      assign(number, arithmetic("+", number, long(1))),
    ),
  ]);
}

/**
 * Makes a program keep some whole pages of counters in a new file on each run. The file is mapped over them as it
 * starts, so it is complete however the program ends, and the children that it forks add to the same counts.
 */
export function keepCountsInFile(
  edit: ElfEdit,
  counters: Range,
  description: Uint8Array,
  prefix: string,
): void {
  const { comparison, systemCall } = build;
  const size = counters.end - counters.start;
  const header = Buffer.alloc(alignUp(HEADER_FIELDS.end + description.length, edit.memory.pageSize));
  header.write(COUNTS_MAGIC, "latin1");
  header.writeUInt32LE(COUNTS_VERSION, HEADER_FIELDS.version);
  header.writeUInt32LE(description.length, HEADER_FIELDS.descriptionSize);
  header.writeUInt32LE(header.length, HEADER_FIELDS.countersAt);
  header.writeUInt32LE(size, HEADER_FIELDS.countersSize);
  header.set(description, HEADER_FIELDS.end);

  const file = build.local(builtin.long);
  const writes = (bytes: Expr, length: number) =>
    comparison("==", systemCall("write", [file, bytes, long(length)]), long(length));
  const isWritten = build.and(
    writes(build.data(header, builtin.unknown), header.length),
    writes(long(counters.start), size),
  );
  const mapping = [counters.start, size, Linux.readAndWrite, Linux.sharedAndFixed].map(long);
  const isMapped = comparison(
    "==",
    systemCall("mmap", [...mapping, file, long(header.length)]),
    long(counters.start),
  );
  const complaint = `bpatch: cannot write ${prefix}.PID${SUFFIX}, so this run's counts are lost\n`;
  const complain = systemCall("write", [
    long(2),
    build.string(complaint),
    long(Buffer.byteLength(complaint)),
  ]);
  edit.runAtStart(
    build.sequence([
      creating(edit, prefix, file),
      build.ifElse(build.not(build.and(isWritten, isMapped)), complain),
      systemCall("close", [file]),
    ]),
  );
}
