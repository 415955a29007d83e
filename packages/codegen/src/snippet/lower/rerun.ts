import { builtin } from "@bpatch/symtab";
import * as build from "../build.js";
import { SnippetError } from "../error.js";
import type { ExprOf } from "../tree.js";
import type { Lowering } from "./lowering.js";
import { inMemory } from "./places.js";

/** Lowers a snippet that stands for one of the program's own instructions. */
export function lowerInstruction(lowering: Lowering, expr: ExprOf<"instruction">): void {
  const { out, places, machine } = lowering;
  const { instruction, load, store } = expr;
  const { live } = lowering.expectSite("an instruction");
  const site = { address: instruction.address, position: "before", live, instruction } as const;
  const accesses = instruction.memoryAccesses;
  const hasOperand = instruction.operands.some((operand) => operand.kind === "memory");
  const refusal = (problem: string) =>
    new SnippetError("unsupported", `\`${String(instruction)}\` ${problem}`);

  if (instruction.flow !== "next") throw refusal("changes the flow of control, so a snippet cannot run it");
  if (load && !accesses.some((access) => access.isLoad)) throw refusal("loads nothing");
  if (store && !accesses.some((access) => access.isStore)) throw refusal("stores nothing");
  if (accesses.length === 0) {
    const { pcRelative } = instruction;
    return out.add({ kind: "instruction", instruction }, pcRelative ? [out.word(pcRelative.address)] : []);
  }
  if (!hasOperand || accesses.length > 1 || accesses[0]?.repeat || accesses[0]?.gather) {
    if (load || store) throw refusal("has no single explicit address that could be overridden");
    return out.add({ kind: "instruction", instruction });
  }

  const [access] = accesses;
  const own = () => machine.siteValue({ kind: "effective-address", access: 0 }, builtin.unknown, site);
  const addressOf = (override = own()) => lowering.value(build.cast(builtin.unsignedLong, override)).operand;
  const address = addressOf(access.isStore ? store : load);
  if (access.isLoad && access.isStore && (load || store)) {
    // It has one operand for both, so the value is put where the result belongs first.
    const [to, from] = [address, addressOf(load)].map((each) => inMemory(out.at(each), builtin.unknown));
    places.copy(to, from, access.size);
  }
  out.add({ kind: "instruction", instruction }, [address]);
}
