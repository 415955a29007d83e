import { type Instruction, wasm } from "@bpatch/instruction";
import type { WasmFunction, WasmModule } from "@bpatch/symtab";
import { type FileCode, UnsupportedAnalysisError } from "../file-code.js";
import type { FlowGraph, InstructionSource } from "../flow/flow-graph.js";
import { hex } from "../image/addresses.js";
import { WasmBody } from "./body.js";
import { graphOf } from "./graph.js";

const unsupported = (analysis: string) => (): never => {
  throw new UnsupportedAnalysisError(`${analysis} cannot be worked out for WebAssembly`);
};

/** The code of a WebAssembly module, which declares its functions and shares no code between them. */
export function wasmCodeOf(module: WasmModule): FileCode {
  const graphs = new Map<number, FlowGraph>();

  function functionAt(entry: number): WasmFunction {
    const fn = module.functionContaining(entry);
    if (fn?.address === entry) return fn;
    throw new UnsupportedAnalysisError(
      `no function of ${module.name} starts at ${hex(entry)}, and none can be added`,
    );
  }

  function graphAt(entry: number): FlowGraph {
    const graph = graphs.get(entry) ?? graphOf(new WasmBody(module, functionAt(entry)), source);
    graphs.set(entry, graph);
    return graph;
  }

  const operationAt = (address: number) => new wasm.OperationReader(module.code, address).next();

  function declaration(fn: WasmFunction): Instruction {
    const { runs, end } = module.localsOf(fn);
    const own = runs.slice(fn.signature.parameters.length);
    const text = ["locals", ...own.map(({ count, type }) => (count === 1 ? type : `${type}*${count}`))].join(
      " ",
    );
    return new wasm.Directive(fn.address, module.code.subarray(fn.address, end), text);
  }

  function settingOf(fn: WasmFunction, address: number): wasm.Setting {
    if (address === fn.address + fn.size - 1) return { flow: "return" };
    const graph = graphAt(fn.address);
    const block = graph.blockContaining(address);
    if (block < 0 || graph.last(block) !== address) return {};
    const branch = graph.edgesFrom(block).find(({ kind }) => kind === "jump" || kind === "taken");
    return { target: branch ? graph.start(branch.target) : graph.callAt(block)?.target };
  }

  function decode(address: number): Instruction {
    const fn = module.functionContaining(address);
    if (fn?.address === address) return declaration(fn);
    return wasm.decode(module.code, address, address, fn ? settingOf(fn, address) : {});
  }

  const source: InstructionSource = {
    decode,
    lengthAt(address) {
      const fn = module.functionContaining(address);
      return (fn?.address === address ? module.localsOf(fn) : operationAt(address)).end - address;
    },
    describeCall(address) {
      const { opcode, values } = operationAt(address);
      const callee = opcode.immediates === "function" ? module.functions[values[0]] : null;
      const target = callee && !callee.import ? callee.address : null;
      const importName = callee?.import?.name ?? null;
      return { target, importName, resolver: null, slot: null, isIndirect: !callee, returns: true };
    },
  };

  return {
    isa: wasm.isa,
    isCode: (address) => module.functionContaining(address) !== null,
    bytesAt: (address, length) => module.code.subarray(address, address + length),
    // A module is never moved, so its bias is 0.
    decode,
    paddingIn: () => [],
    entries: () => module.functions.slice(module.importedFunctionCount).map(({ address }) => address),
    add(entries) {
      entries.forEach(functionAt);
      return [];
    },
    ownerOf: (address) => module.functionContaining(address)?.address ?? null,
    visitorsOf: () => [],
    nameAt: (entry) => functionAt(entry).names[0],
    graphAt,
    isGo: () => false,
    returns: (entry) => graphAt(entry).exits.length > 0,
    clobbers: unsupported("the registers that a function changes"),
    liveness: unsupported("live registers"),
    stackHeights: unsupported("stack heights"),
    arrivals: () => [],
    sharedBlocks: () => new Set(),
  };
}
