// What snippets foresee of each processor's instructions, against what those then do.
import { test } from "uvu";
import * as assert from "uvu/assert";
import {
  BPatch_dynamicTargetExpr,
  BPatch_effectiveAddressExpr,
  BPatch_ifMachineConditionExpr,
  BPatch_insnExpr,
  c,
} from "bpatch";
import { compile, targets } from "test-support";
import { outputOf } from "../rewritten.js";

const NAMES = ["sum", "first", "second", "tally", "right", "wrong", "dispatched"];

for (const target of [undefined, targets.i386, targets.aarch64, targets.ppc64]) {
  for (const level of ["-O1", "-O3"]) {
    const name = `${target?.name ?? "host"} ${level}`;
    const figuresAfter = (change) => {
      const program = compile(new URL("fixtures/accesses.c", import.meta.url), ["-g", "-fwrapv", level], {
        target,
      });
      const words = outputOf(program, target, change).trim().split(" ");
      return Object.fromEntries(NAMES.map((each, at) => [each, words[at]]));
    };
    let known;
    const plain = () => (known ??= figuresAfter(() => {}));

    test(`${name}: every load and store can be given another address`, () => {
      const moved = figuresAfter(({ edit, fn }) => {
        const address = c`(char *)${new BPatch_effectiveAddressExpr()}`;
        const other = c`${address} + (${address} - (char *)arenas + 0UL < sizeof arenas[0]) * sizeof arenas[0]`;
        const instructions = fn("stir")
          .getCFG()
          .getAllBasicBlocks()
          .flatMap((block) => block.getInstructions());
        for (const instruction of instructions) {
          const access = instruction.getMemoryAccess();
          if (!access || /^(push|pop|call|ret)|\b[er]?sp\b|\br1\b/.test(instruction.format())) continue;
          const again = new BPatch_insnExpr(instruction);
          if (access.hasALoad()) assert.ok(again.overrideLoadAddress(other));
          if (access.hasAStore()) assert.ok(again.overrideStoreAddress(other));
          assert.ok(edit.replaceCode(instruction.getInstPoint(), again), instruction.format());
        }
      });
      assert.equal(moved, { ...plain(), first: "0", second: plain().first });
    });

    test(`${name}: each branch goes as its condition says, and a call to its target`, () => {
      const { tally, right, wrong, dispatched } = figuresAfter(({ edit, fn }) => {
        const predict = c`predicted = 0; ${new BPatch_ifMachineConditionExpr(c`predicted = 1`)};`;
        for (const block of fn("decide").getCFG().getAllBasicBlocks()) {
          const edges = block.getOutgoingEdges().filter((edge) => edge.getType().startsWith("CondJump"));
          if (edges.length > 0) edit.insertSnippet(predict, block.getInstructions().at(-1).getInstPoint());
          for (const edge of edges) {
            const isTaken = edge.getType() === "CondJumpTaken";
            edit.insertSnippet(c`if (predicted == ${isTaken}) right++; else wrong++;`, edge.getPoint());
          }
        }
        const call = fn("dispatch")
          .findPoint("subroutine")
          .filter((point) => point.isDynamic());
        edit.insertSnippet(c`target = ${new BPatch_dynamicTargetExpr()}`, call);
      });
      assert.equal([tally, wrong, dispatched], [plain().tally, "0", "2"]);
      assert.ok(Number(right) > 49 * 10);
    });
  }
}

test.run();
