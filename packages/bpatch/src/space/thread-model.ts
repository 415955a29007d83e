import { type Finder, snippetCompilerFor, type ThreadModel } from "@bpatch/codegen";
import type { AddressSpace } from "./address-space.js";
import type { MappedObject } from "./mapped-object.js";

const GLIBC = /^libc(\.so\.6|-2\.\d+\.so)$/;
const MUSL = /^(ld-musl-.*\.so\.1|libc\.musl-.*|libc\.so)$/;

function libraryOf(object: MappedObject): ThreadModel["library"] {
  if (!object.isExecutable)
    return GLIBC.test(object.name) ? "glibc" : MUSL.test(object.name) ? "musl" : "none";
  const { symtab } = object;
  if (symtab.interpreter !== null) return "none";
  const defines = (name: string) => symtab.findSymbols(name).length > 0;
  // A stripped static glibc program is known by the note that glibc's start-up file brings.
  if (defines("__libc_setup_tls") || symtab.findSection(".note.ABI-tag")) return "glibc";
  return defines("__init_tp") ? "musl" : "none";
}

function finderIn({ symtab, code, bias }: MappedObject, name: string): Finder | undefined {
  const symbol = symtab.findExportedSymbols(name).at(0);
  const effects = { registers: code.isa.registers.general, isLeaf: true };
  return symbol && { target: Number(symbol.address) + bias, effects };
}

/** What one of the C library's functions adds to the thread pointer to make its result. */
function threadOffsetBy(
  memory: AddressSpace,
  { symtab, code, bias }: MappedObject,
  name: string,
): number | undefined {
  const symbol = symtab.findSymbols(name).at(0);
  const read = (address: number, size: number) =>
    code.isCode(address - bias) ? symtab.bytesAt(address - bias, size) : memory.read(address, size);
  return symbol && snippetCompilerFor(code.isa).errnoOffset(Number(symbol.address) + bias, read);
}

/** Which C library a program runs on, and so what generated code may assume of its threads. */
export function threadModelOf(memory: AddressSpace): ThreadModel {
  const object = memory.objects().find((each) => libraryOf(each) !== "none");
  if (!object) return { library: "none", hasThreadPointer: false };
  const library = libraryOf(object);
  const isForeign = memory.linker !== undefined && object !== memory.objects()[0];
  const offsets = new Map<string, number | undefined>();
  const offsetBy = (name: string) => {
    // It may be unknown only for now, until the loader has filled in a word.
    if (offsets.get(name) === undefined) offsets.set(name, threadOffsetBy(memory, object, name));
    return offsets.get(name);
  };
  return {
    library,
    // The loader sets it up before any code that can be instrumented runs. A static program does that itself.
    hasThreadPointer: !object.isExecutable,
    // A file may meet another build of the library, which has to be asked.
    errnoFinder: isForeign ? finderIn(object, "__errno_location") : undefined,
    descriptorFinder: isForeign ? finderIn(object, "pthread_self") : undefined,
    get errnoOffset() {
      return isForeign ? undefined : offsetBy("__errno_location");
    },
    get descriptorOffset() {
      return offsetBy("pthread_self");
    },
  };
}
