import assert from "node:assert/strict";
import {
  type BPatch_addrSpec_NP,
  BPatch_bytesAccessedExpr,
  BPatch_callBefore,
  BPatch_effectiveAddressExpr,
  BPatch_ifMachineConditionExpr,
  BPatch_lastSnippet,
  BPatch_memoryAccess,
  type BPatch_opCode,
  BPatch_opLoad,
  BPatch_opPrefetch,
  BPatch_opStore,
  type BPatch_point,
  type BPatch_snippet,
} from "bpatch";
import {
  type TestContext,
  found,
  type Mutatee,
  type Program,
  type Test,
  times,
} from "../../harness/index.js";
import { aarch64 } from "./aarch64.js";
import { i386 } from "./i386.js";
import type { Listing } from "./listing.js";
import { ppc64 } from "./ppc64.js";
import { x86_64 } from "./x86_64.js";

const program: Program = { name: "test_mem", rewritable: true };
const EVERY_KIND = [BPatch_opLoad, BPatch_opStore, BPatch_opPrefetch] as const;
const LISTINGS: Partial<Record<string, Listing>> = { x86_64, i386, aarch64, ppc64 };

const listingOf = ({ setting }: TestContext) =>
  found(LISTINGS[setting.build.target.name], "listing for this machine");
const expectedOf = (t: TestContext) => listingOf(t).accesses(t.setting.build.pie);

function describeSum(spec: BPatch_addrSpec_NP, area: number, { registers }: Listing): string {
  const [base, index, segment] = times(3, (which) => spec.getReg(which));
  const extension = spec.getIndexExtension();
  const isGlobal = spec.getImm() >= area;
  const terms = [
    isGlobal && "area",
    segment >= 0 && "segment",
    base >= 0 && registers[base],
    index >= 0 && `${registers[index]}${extension ? `(${extension})` : ""}*${spec.getScale()}`,
    spec.getImm() - (isGlobal ? area : 0),
  ];
  return terms.filter(Boolean).join("+").replace("+-", "-") || "0";
}

function describe(t: TestContext, m: Mutatee, point: BPatch_point): string {
  const access = found(point.getMemoryAccess(), "memory access");
  const area = Number(m.variable("area").getBaseAddr());
  const words = (which: number) => [
    access.isALoad_NP(which) && "load",
    access.isAStore_NP(which) && "store",
    access.isAPrefetch_NP(which) && `prefetch${access.prefetchType_NP(which)}`,
    access.isConditional_NP(which) && `if${access.conditionCode_NP(which)}`,
    describeSum(access.getStartAddr_NP(which), area, listingOf(t)),
    describeSum(access.getByteCount_NP(which), area, listingOf(t)),
  ];
  return times(access.getNumberOfAccesses(), (which) => words(which).filter(Boolean).join(" ")).join(", ");
}

function counting(kind: BPatch_opCode, word: string, plural: string): Test {
  return {
    summary: `${plural} are found, described and counted`,
    program,
    run(t) {
      const m = t.start();
      const points = m.function("touch_memory").findPoint([kind]);
      assert.deepEqual(
        points.map((point) => describe(t, m, point)),
        expectedOf(t).filter((text) => text.includes(word)),
      );
      m.app.insertSnippet(m.call("count_access"), points);
    },
  };
}

function logging(
  summary: string,
  Value: new (which: number) => BPatch_snippet,
  isConditional: boolean,
): Test {
  return {
    summary,
    program,
    run(t) {
      const m = t.start();
      const points = m.function("touch_memory").findPoint(EVERY_KIND);
      for (const which of [0, 1]) {
        const log = m.call("log_value", new Value(which));
        const snippet = isConditional ? new BPatch_ifMachineConditionExpr(log) : log;
        m.app.insertSnippet(
          snippet,
          BPatch_memoryAccess.filterPoints(points, which + 1),
          BPatch_callBefore,
          BPatch_lastSnippet,
        );
      }
    },
  };
}

export const test_mem_1 = counting(BPatch_opLoad, "load", "loads");
export const test_mem_2 = counting(BPatch_opStore, "store", "stores");
export const test_mem_3 = counting(BPatch_opPrefetch, "prefetch", "prefetches");

export const test_mem_4: Test = {
  summary: "every access is counted, the second of an instruction too",
  program,
  run(t) {
    const m = t.start();
    const points = m.function("touch_memory").findPoint(EVERY_KIND);
    assert.deepEqual(
      points.map((point) => describe(t, m, point)),
      expectedOf(t),
    );
    const [last, again] = points.slice(-2).map((point) => found(point.getMemoryAccess(), "memory access"));
    assert.ok(last.equals(again) && !last.equals(points[0].getMemoryAccess()));
    m.app.insertSnippet(m.call("count_access"), points);
    m.app.insertSnippet(m.call("count_access"), BPatch_memoryAccess.filterPoints(points, 2));
  },
};

export const test_mem_5 = logging(
  "effectiveAddressExpr gives each address",
  BPatch_effectiveAddressExpr,
  false,
);
export const test_mem_6 = logging("bytesAccessedExpr gives each size", BPatch_bytesAccessedExpr, false);
export const test_mem_7 = logging(
  "ifMachineConditionExpr skips the address of a move not made",
  BPatch_effectiveAddressExpr,
  true,
);
export const test_mem_8 = logging(
  "ifMachineConditionExpr skips the size of a move not made",
  BPatch_bytesAccessedExpr,
  true,
);
