import { snippetCompilerFor, type ThreadModel } from "@bpatch/codegen";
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

/** Which C library a program runs on, and so what generated code may assume of its threads. */
export function threadModelOf(memory: AddressSpace): ThreadModel {
  const object = memory.objects().find((each) => libraryOf(each) !== "none");
  if (!object) return { library: "none", hasThreadPointer: false };
  if (memory.linker && object !== memory.objects()[0]) {
    // The file may meet another build of the library, which has to be asked.
    const symbol = object.symtab.findExportedSymbols("__errno_location").at(0);
    const effects = { registers: object.code.isa.registers.general, isLeaf: true };
    const errnoFinder = symbol && { target: Number(symbol.address) + object.bias, effects };
    return { library: libraryOf(object), hasThreadPointer: true, errnoFinder };
  }
  let errno: number | undefined;
  return {
    library: libraryOf(object),
    // The loader sets it up before any code that can be instrumented runs. A static program does that itself.
    hasThreadPointer: !object.isExecutable,
    get errnoOffset() {
      const symbol = errno === undefined ? object.symtab.findSymbols("__errno_location").at(0) : undefined;
      if (!symbol) return errno;
      const compiler = snippetCompilerFor(object.code.isa);
      const read = (address: number, size: number) => {
        const isCode = object.code.isCode(address - object.bias);
        return isCode ? object.symtab.bytesAt(address - object.bias, size) : memory.read(address, size);
      };
      return (errno = compiler.errnoOffset(Number(symbol.address) + object.bias, read));
    },
  };
}
