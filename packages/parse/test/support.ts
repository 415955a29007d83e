import { CodeObject, type FlowGraph } from "@bpatch/parse";

export const fixture = (name: string) => new URL(`fixtures/${name}`, import.meta.url);
export const blocksOf = (graph: FlowGraph) => [...Array(graph.blockCount).keys()];

/** Opens `path`, and finds things in it by the symbols of `original`. */
export function open(path: string, original = path) {
  const code = CodeObject.openFile(path);
  const { symtab } = original === path ? code : CodeObject.openFile(original);
  const at = (name: string) => Number(symtab.findSymbols(name)[0].address);
  return { code, at, fn: (name: string) => code.functionAt(at(name)) };
}

export function describe(graph: FlowGraph) {
  return blocksOf(graph).map((block) => [
    graph.start(block),
    graph.end(block),
    graph.ending(block),
    graph.successors(block),
  ]);
}
