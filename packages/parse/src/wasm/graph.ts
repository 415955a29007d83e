import {
  EDGE_KIND_BITS,
  ENDING_BITS,
  FlowGraph,
  type InstructionSource,
  LENGTH_BITS,
  NO_DETAILS,
  Packing,
} from "../flow/flow-graph.js";
import { type BlockEnding, type EdgeKind, Ending, type JumpTable, Link } from "../flow/model.js";
import { sortedSet } from "../image/sorted.js";
import type { WasmBody } from "./body.js";

/** How control leaves an operation. Targets are indexes of operations. */
interface Departure {
  readonly ending: BlockEnding;
  readonly edges: readonly (readonly [kind: EdgeKind, target: number])[];
}

/** The declaration of the locals, which starts the entry block. So that block is never a branch's target. */
const DECLARATION = -1;

/** Null if control just goes on to the next operation. */
function departureOf(body: WasmBody, at: number): Departure | null {
  if (at === body.operations.length - 1) return { ending: "return", edges: [] };
  const next = body.arrivalAt(at + 1);
  const { flow = "next", name = "" } = at === DECLARATION ? {} : body.operations[at].opcode;
  if (flow === "next")
    return next === at + 1 ? null : { ending: "fallthrough", edges: [["fallthrough", next]] };
  if (name.startsWith("return")) return { ending: flow === "return" ? "return" : "tail-call", edges: [] };
  const targets = body.destinations(at);
  const caught = body.handlers(at).map((handler) => ["exception", handler] as const);
  switch (flow) {
    case "jump":
      return { ending: "jump", edges: [["jump", targets[0]]] };
    case "conditional-jump":
      return {
        ending: flow,
        edges: [
          ["taken", targets[0]],
          ["not-taken", next],
        ],
      };
    case "indirect-jump":
      return {
        ending: "jump-table",
        edges: sortedSet(new Set(targets)).map((target) => ["indirect", target]),
      };
    case "call":
    case "indirect-call":
      return { ending: "call", edges: [["call-return", next], ...caught] };
    default:
      return { ending: "halt", edges: caught };
  }
}

/** The departures of the operations that can be reached, and the operations that they lead to. */
function explore(body: WasmBody) {
  const departures = new Map<number, Departure>();
  const leaders = new Set([DECLARATION]);
  const seen = new Uint8Array(body.operations.length + 1);
  for (const leader of leaders) {
    for (let at = leader; !seen[at + 1]; at++) {
      seen[at + 1] = 1;
      const departure = departureOf(body, at);
      if (!departure) continue;
      departures.set(at, departure);
      for (const [, target] of departure.edges) leaders.add(target);
      break;
    }
  }
  return { departures, leaders: sortedSet(leaders) };
}

export function graphOf(body: WasmBody, source: InstructionSource): FlowGraph {
  const { operations, fn } = body;
  const startOf = (at: number) => (at === DECLARATION ? fn.address : operations[at].start);
  const { departures, leaders } = explore(body);
  const blockAt = new Map(leaders.map((leader, block) => [leader, block]));
  const records = new Array<number>(leaders.length * Packing.recordSize);
  const links: number[] = [];
  const jumpTables: JumpTable[] = [];
  const landingPads = new Set<number>();
  const longEndings = new Map<number, number>();

  leaders.forEach((leader, block) => {
    let last = leader;
    while (!departures.has(last) && !blockAt.has(last + 1)) last++;
    const { ending, edges }: Departure = departures.get(last) ?? {
      ending: "fallthrough",
      edges: [["fallthrough", last + 1]],
    };
    const end = last === DECLARATION ? startOf(0) : operations[last].end;
    const length = end - startOf(last);
    const fits = length < 1 << LENGTH_BITS;
    if (!fits) longEndings.set(block, length);
    const record = block * Packing.recordSize;
    records[record + Packing.start] = startOf(leader) - fn.address;
    records[record + Packing.end] = end - fn.address;
    records[record + Packing.tail] =
      (((edges.length << LENGTH_BITS) | (fits ? length : 0)) << ENDING_BITS) | Ending[ending];
    records[record + Packing.firstEdge] = links.length;
    for (const [kind, target] of edges) {
      links.push(((blockAt.get(target) ?? 0) << EDGE_KIND_BITS) | Link[kind]);
      if (kind === "exception") landingPads.add(startOf(target));
    }
    if (ending !== "jump-table") return;
    const targets = edges.map(([, target]) => startOf(target));
    jumpTables.push({ address: startOf(last), table: null, targets, mayLeave: false });
  });

  const details = { ...NO_DETAILS, jumpTables, landingPads: sortedSet(landingPads), longEndings };
  return new FlowGraph(
    source,
    fn.address,
    0,
    leaders.length,
    Int32Array.from(records.concat(links)),
    0,
    details,
  );
}
