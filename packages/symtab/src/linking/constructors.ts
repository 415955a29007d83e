import { DynamicTag } from "../elf/constants.js";
import type { Symtab } from "../symtab.js";

function tagged(file: Symtab, tag: number): bigint | undefined {
  return file.dynamicEntries.find((entry) => entry.tag === tag)?.value;
}

function single(file: Symtab, tag: number, sectionName: string): bigint[] {
  const address = file.dynamicEntries.length > 0 ? tagged(file, tag) : file.findSection(sectionName)?.address;
  return address ? [address] : [];
}

function array(file: Symtab, tag: number, sizeTag: number, sectionName: string): bigint[] {
  const section = file.findSection(sectionName);
  const start = Number(tagged(file, tag) ?? section?.address ?? 0);
  const size = Math.min(Number(tagged(file, sizeTag) ?? section?.size ?? 0), file.rangeAt(start)?.size ?? 0);
  const found: bigint[] = [];
  for (let offset = 0; offset < size && offset < file.source.size; offset += file.addressSize) {
    const pointer = file.pointerAt(start + offset);
    if (pointer && file.segmentAt(pointer)) found.push(pointer);
  }
  return found;
}

export function initializersOf(file: Symtab): bigint[] {
  return [
    ...array(file, DynamicTag.preinitArray, DynamicTag.preinitArraySize, ".preinit_array"),
    ...single(file, DynamicTag.init, ".init"),
    ...array(file, DynamicTag.initArray, DynamicTag.initArraySize, ".init_array"),
  ];
}

export function finalizersOf(file: Symtab): bigint[] {
  return [
    ...array(file, DynamicTag.finiArray, DynamicTag.finiArraySize, ".fini_array").reverse(),
    ...single(file, DynamicTag.fini, ".fini"),
  ];
}
