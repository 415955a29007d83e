import type { Symtab } from "@bpatch/symtab";
import { CallLiveness } from "./analysis/call-liveness.js";
import { clobbersOf } from "./analysis/clobbers.js";
import { Liveness } from "./analysis/liveness.js";
import { StackHeights } from "./analysis/stack-heights.js";
import { Catalogue } from "./discovery/catalogue.js";
import type { FileCode } from "./file-code.js";
import { Image } from "./image/image.js";
import { arrivalsAt, sharedBlocks } from "./surroundings/arrivals.js";
import { Padding } from "./surroundings/padding.js";
import { ReferenceFinder } from "./surroundings/reference-finder.js";

/** What the functions of one file have in common. */
export interface FileAnalyses {
  readonly image: Image;
  readonly catalogue: Catalogue;
  readonly calls: CallLiveness;
  readonly references: ReferenceFinder;
}

/** The code of an ELF file, whose functions and flow have to be discovered. */
export function machineCodeOf(symtab: Symtab): FileCode {
  const image = new Image(symtab);
  const catalogue = new Catalogue(image);
  const references = new ReferenceFinder(image, (address) => catalogue.isInstruction(address));
  const calls = new CallLiveness(image, catalogue.builder.callees);
  const file = { image, catalogue, references, calls };
  const padding = new Padding(file);
  const { isa, code } = image;
  const graphAt = (entry: number) => catalogue.graphAt(entry);
  return {
    isa,
    isCode: (address) => code.isCode(address),
    bytesAt: (address, length) => code.bytesAt(address, length),
    decode: (address, bias) =>
      bias === 0
        ? code.decode(address)
        : isa.decode(code.bytesAt(address, isa.maxInstructionLength), 0, address + bias),
    paddingIn: (start, end) => padding.runsIn(start, end),
    addressOf: (entry) => image.outerEntry(entry),
    entries: () => catalogue.entries(),
    add: (entries) => catalogue.add(entries),
    ownerOf: (address) => catalogue.ownerOf(address),
    visitorsOf: (address) => catalogue.visitorsOf(address),
    nameAt: (entry) => image.chart.symbolsAt(entry).at(0)?.name,
    graphAt,
    isGo: (entry) => image.isGo(entry),
    returns: (entry) => catalogue.builder.returning.from(entry),
    clobbers: (entry) => clobbersOf(image, entry, graphAt),
    liveness: (graph) => new Liveness(image, calls, graph),
    stackHeights: (graph) => new StackHeights(image, graph),
    arrivals: (graph) => arrivalsAt(file, graph),
    sharedBlocks: (graph, arrivals) => sharedBlocks(file, graph, arrivals),
  };
}
