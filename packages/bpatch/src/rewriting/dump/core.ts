import { readFileSync } from "node:fs";
import { type MemoryMapping, type Process, ProcessError, type ThreadState } from "@bpatch/proccontrol";
import { SegmentType } from "@bpatch/symtab";
import { alignUp } from "../../engine/allocator.js";
import { BPatchError } from "../../library/errors.js";
import { Access, Layout, layoutsFor } from "../elf/records.js";
import { type Put, withFile, writeWhole } from "../files.js";
import { type FileMachine, findMachine } from "../machine.js";

const CORE_FILE = { magic: 0x464c457f, encoding: 1, identVersion: 1, type: 4, version: 1 };
/** A count of segments that says that the real one is in the first section header. */
const MANY_SEGMENTS = 0xffff;
const Note = { status: 1, process: 3, auxiliaryVector: 6, files: 0x46494c45 };
const SIGSTOP = 19;
const PIECE = 1 << 20;

const procFile = (pid: number, name: string) =>
  withFile("read", `/proc/${pid}/${name}`, () => readFileSync(`/proc/${pid}/${name}`));
const fixed = (bytes: Uint8Array, size: number) => Buffer.concat([bytes.subarray(0, size - 1)], size);

function ownedNote(owner: "CORE" | "LINUX", type: number, body: Uint8Array): Buffer {
  const header = new Layout({ nameSize: 4, size: 4, type: 4 }).write([
    { nameSize: owner.length + 1, size: body.length, type },
  ]);
  return Buffer.concat([
    header,
    fixed(Buffer.from(owner), 8),
    Buffer.concat([body], alignUp(body.length, 4)),
  ]);
}

const note = (type: number, ...parts: Uint8Array[]) => ownedNote("CORE", type, Buffer.concat(parts));

function threadNotes({ wordSize, core }: FileMachine, { thread, registers }: ThreadState): Buffer {
  // `elf_prstatus`: these fields, four times of two words each, the registers, and a flag.
  // prettier-ignore
  const start = new Layout({
    number: 4, code: 4, errno: 4, signal: 4, pending: wordSize, held: wordSize, tid: 4, parent: 4, group: 4, session: 4,
  }).write([{ number: SIGSTOP, signal: SIGSTOP, tid: thread.tid }]);
  const valuesOf = (names: readonly string[]) =>
    names.map((name) => new Uint8Array(BigUint64Array.of(registers.get(name)).buffer, 0, wordSize));
  const general = Buffer.concat(valuesOf(registers.architecture.registerNames), core.registers * wordSize);
  return Buffer.concat([
    note(Note.status, start, new Uint8Array(8 * wordSize), general, new Uint8Array(wordSize)),
    ...(core.threadNotes ?? []).map((each) =>
      ownedNote("LINUX", each.type, Buffer.concat(valuesOf(each.registers))),
    ),
  ]);
}

function processNotes(
  { wordSize, core }: FileMachine,
  { pid, pageSize }: Process,
  tid: number,
  mappings: readonly MemoryMapping[],
): Buffer[] {
  const name = Buffer.from(procFile(pid, "comm").toString().trimEnd());
  const command = Buffer.from(procFile(tid, "cmdline").toString().replaceAll("\0", " ").trimEnd());
  const files = mappings.filter(({ inode, path }) => inode !== 0n && path.startsWith("/"));
  const words = [
    files.length,
    pageSize,
    ...files.flatMap(({ start, end, offset }) => [start, end, offset / pageSize]),
  ];
  // `elf_prpsinfo`, up to the program's name and arguments.
  // prettier-ignore
  const identity = new Layout({
    state: wordSize, flags: wordSize, uid: core.idSize, gid: core.idSize, pid: 4, parent: 4, group: 4, session: 4,
  });
  return [
    note(Note.process, identity.write([{ pid }]), fixed(name, 16), fixed(command, 80)),
    note(Note.auxiliaryVector, procFile(tid, "auxv")),
    note(
      Note.files,
      layoutsFor(wordSize).word.write(words.map((value) => ({ value }))),
      Buffer.from(files.map(({ path }) => `${path}\0`).join("")),
    ),
  ];
}

/** How much of each mapping is saved. What a debugger finds in the files is left out, as the kernel leaves it out. */
function savedSizes(tid: number, pageSize: number, mappings: readonly MemoryMapping[]): number[] {
  const entries = procFile(tid, "smaps")
    .toString()
    .split(/^(?=[\da-f]+-)/m);
  const facts = new Map(entries.map((entry) => [parseInt(entry, 16), entry]));
  return mappings.map(({ start, end, offset, inode, path, isReadable, isDeleted }) => {
    const entry = facts.get(start) ?? "";
    if (path === "[vdso]") return end - start;
    if (!isReadable || /^VmFlags:.* (dd|io)\b/m.test(entry)) return 0;
    if (isDeleted || /^(Anonymous|Swap): +[1-9]/m.test(entry)) return end - start;
    return inode !== 0n && offset === 0 ? pageSize : 0;
  });
}

/** Zeros become holes in the file. */
function copyMemory(put: Put, { memory }: Process, offset: number, start: number, size: number): void {
  const zeros = Buffer.alloc(Math.min(PIECE, size));
  for (let done = 0; done < size; done += PIECE) {
    try {
      const bytes = memory.read(start + done, Math.min(PIECE, size - done));
      if (done + PIECE >= size || !zeros.equals(bytes)) put(offset + done, bytes);
    } catch (error) {
      // A mapping may go on past the end of its file.
      if (!(error instanceof ProcessError)) throw error;
      put(offset + size - 1, zeros.subarray(0, 1));
    }
  }
}

function fillCore(put: Put, traced: Process, paused: readonly ThreadState[]): void {
  const { pageSize, architecture } = traced;
  const machine = findMachine(architecture.machine, architecture.wordSize);
  if (!machine)
    throw new BPatchError("unsupported", `a core file cannot be written for ${architecture.name}`);
  const layouts = layoutsFor(machine.wordSize);
  const threads = [
    ...new Map(paused.toSorted((a, b) => a.depth - b.depth).map((state) => [state.thread, state])).values(),
  ];
  threads.sort((left, right) => left.thread.index - right.thread.index);
  const [mappings, tid] = [traced.mappings(), threads.at(0)?.thread.tid ?? traced.pid];
  const [first, ...others] = threads.map((thread) => threadNotes(machine, thread));
  const notes = Buffer.concat([
    first ?? Buffer.alloc(0),
    ...processNotes(machine, traced, tid, mappings),
    ...others,
  ]);

  const count = mappings.length + 1;
  const sectionsAt = layouts.file.size + count * layouts.segment.size;
  const notesAt = sectionsAt + layouts.section.size;
  const sizes = savedSizes(tid, pageSize, mappings);
  let offset = alignUp(notesAt + notes.length, pageSize);
  const loads = mappings.map(({ start, end, isReadable, isWritable, isExecutable }, row) => ({
    type: SegmentType.load,
    flags:
      (isReadable ? Access.read : 0) | (isWritable ? Access.write : 0) | (isExecutable ? Access.execute : 0),
    offset: (offset += sizes[row]) - sizes[row],
    address: start,
    fileSize: sizes[row],
    memorySize: end - start,
    alignment: pageSize,
  }));
  const overflow = count >= MANY_SEGMENTS && {
    segments: MANY_SEGMENTS,
    sectionsAt,
    sectionSize: layouts.section.size,
    sections: 1,
  };
  const table = {
    size: layouts.file.size,
    segmentsAt: layouts.file.size,
    segmentSize: layouts.segment.size,
    segments: count,
  };
  const kind = { class: machine.wordSize / 4, machine: machine.code, flags: machine.core.flags };
  put(0, layouts.file.write([{ ...CORE_FILE, ...kind, ...table, ...overflow }]));
  put(
    table.segmentsAt,
    layouts.segment.write([
      { type: SegmentType.note, offset: notesAt, fileSize: notes.length, alignment: 4 },
      ...loads,
    ]),
  );
  put(sectionsAt, layouts.section.write([{ info: count }]));
  put(notesAt, notes);
  for (const load of loads) copyMemory(put, traced, load.offset, load.address, load.fileSize);
}

/** Writes a core file. It holds all that the program knows, so only its owner may read it. */
export function dumpCore(traced: Process, path: string, inputs: readonly string[]): void {
  writeWhole(
    [{ path, mode: 0o600, fill: (put) => traced.whilePaused((threads) => fillCore(put, traced, threads)) }],
    inputs,
  );
}
