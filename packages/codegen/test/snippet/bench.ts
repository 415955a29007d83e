// Runs generated code under qemu-user, inside fixtures/bench.c.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { isaFor, RegisterSet } from "@bpatch/instruction";
import { builtin, Symtab, type Type } from "@bpatch/symtab";
import { compile, hex, run, scratchFolder, type Target, targets } from "test-support";
import * as assert from "uvu/assert";
import {
  build,
  CodeBuffer,
  type Expr,
  type Linkage,
  type Runtime,
  type Site,
  snippetCompilerFor,
} from "../../src/index.js";

const ARENA_BYTES = 4 << 20;

/**
 * `far` is out of the reach of every direct branch and every short address from the program. `halves` says where
 * in the state those of one vector register are. `specials` have a bit that can be flipped, and its byte there.
 * `models` are other processors, and what code is told of them.
 */
const processors = {
  i386: {
    ret: "c3",
    longBranchStores: 20,
    vector: { dwarf: 21, halves: [256, 264] },
    specials: [{ dwarf: 9, bit: 6, byte: 128 }],
    fixed: ["esp"],
    far: 0xe000_0000,
    flags: ["-msse2", "-mfpmath=sse"],
    features: ["xsave", "avx", "xgetbv1"],
    models: [],
  },
  aarch64: {
    ret: "c0 03 5f d6",
    longBranchStores: 45_000,
    vector: { dwarf: 64, halves: [512, 520] },
    specials: [{ dwarf: -1, bit: 30, byte: 259 }],
    fixed: ["sp", "x30"],
    far: 0x70_0000_0000,
    flags: [],
    features: ["asimd", "atomics", "sve", "bti"],
    models: [
      { cpu: "cortex-a72", features: ["asimd"] },
      { cpu: "cortex-a72", features: [] },
      { cpu: "max,sve-default-vector-length=256", features: [] },
    ],
  },
  ppc64: {
    ret: "20 00 80 4e",
    longBranchStores: 1500,
    vector: { dwarf: 77, halves: [1032, 1024] },
    specials: [
      { dwarf: 68, bit: 1, byte: 259 },
      { dwarf: 75, bit: 3, byte: 256 },
      { dwarf: 66, bit: 9, byte: 265 },
      { dwarf: 76, bit: 29, byte: 275 },
    ],
    fixed: ["r1", "r2", "r13"],
    far: 0x70_0000_0000,
    flags: ["-ffp-contract=off"],
    features: [],
    models: [{ cpu: "power8", features: [] }],
  },
};

export const benches = Object.keys(processors).map((name) => ({
  name,
  models: processors[name].models,
  open: (options?) => new Bench(targets[name], options),
}));

/** Code is near the program, far from it, or loaded with it at another address than both were linked for. */
export type Placing = "near" | "far" | "moved";
const MOVE = 0x7b00_0000;
const FOREIGN = { cells: 0x9900_0000, twice: 0x9a00_0000, weigh: 0x9b00_0000 };

export class Bench {
  readonly isa;
  readonly buffer: CodeBuffer;
  readonly runtime: Runtime;
  private readonly program: string;
  private readonly symtab: Symtab;
  private readonly placing: Placing;
  private readonly cpu: string;
  private readonly cases: number[][] = [];

  constructor(
    private readonly target: Target,
    {
      placing = "near" as Placing,
      features = processors[target.name].features,
      switches = {},
      cpu = "",
    } = {},
  ) {
    const sources = ["bench.c", "arithmetic.c", `state-${target.name}.S`];
    const flags = [
      "-O1",
      "-w",
      "-fwrapv",
      "-static",
      "-fno-pie",
      "-pthread",
      ...processors[target.name].flags,
    ];
    this.program = compile(
      sources.map((name) => new URL(`fixtures/${name}`, import.meta.url)),
      flags,
      { target },
    );
    this.symtab = Symtab.openFile(this.program);
    this.isa = isaFor(this.symtab.machine);
    this.placing = placing;
    this.cpu = cpu;
    const start = placing === "far" ? processors[target.name].far : this.addressOf("arena");
    this.buffer = new CodeBuffer({
      start,
      end: start + ARENA_BYTES,
      linkage: placing === "moved" ? this.linkage() : undefined,
    });
    const refuse = () => assert.unreachable("the bench has no such memory") as never;
    this.runtime = {
      switches: { recursive: true, saveFloatState: true, stackFrames: false, merge: true, ...switches },
      constant: refuse,
      storage: () => this.addressOf("storage"),
      doorbellGate: refuse,
      threadIndexes: refuse,
      effectsOf: () => undefined,
      threads: () => ({ library: "glibc", hasThreadPointer: true }),
      processorFeatures: () => new Set(features),
    };
  }

  /** When the code is moved, `cells`, `twice` and `weigh` stand for what is in another file. */
  addressOf(name: string): number {
    const address = Number(this.symtab.findSymbols(name)[0].address);
    return this.placing === "moved" ? (FOREIGN[name] ?? address + MOVE) : address;
  }

  variable(name: string, type: Type, offset = 0): Expr {
    return build.variable(this.addressOf(name) + offset, type);
  }

  cell(index: number, type: Type = builtin.longLong): Expr {
    return this.variable("cells", type, 8 * index);
  }

  callee(name: string) {
    return { name, address: this.addressOf(name) };
  }

  /** Adds a case: a probe, where all registers are live unless the site says otherwise, and then a return. */
  probe(snippets: Expr[], site: Partial<Site> = {}): number {
    const start = this.buffer.offset;
    const whole = {
      address: this.addressOf("just_return"),
      position: "before" as const,
      live: this.isa.registers.all,
      ...site,
    };
    snippetCompilerFor(this.isa).emitProbe(this.buffer, snippets, whole, this.runtime);
    this.buffer.bytes(hex(processors[this.target.name].ret));
    this.cases.push([start]);
    return start;
  }

  /** Adds a case: a function, and some numbers for the scenario. */
  function(snippet: Expr, ...details: number[]): void {
    this.cases.push([this.buffer.offset, ...details]);
    snippetCompilerFor(this.isa).emitStandalone(
      this.buffer,
      build.cast(builtin.void, snippet),
      this.runtime,
      () => 0,
    );
  }

  get facts() {
    return processors[this.target.name];
  }

  /** The general registers that the bench itself relies on. */
  get fixed(): RegisterSet {
    return RegisterSet.from(
      processors[this.target.name].fixed.map((name) => this.isa.registers.byName(name)),
    );
  }

  get code(): Uint8Array {
    return this.buffer.link(this.buffer.window.start);
  }

  /** The fields of each line that the scenario prints. */
  run(scenario: string, cases = this.cases): string[][] {
    const [code, list] = ["code", "cases"].map((name) => join(scratchFolder(), name));
    writeFileSync(code, this.code);
    writeFileSync(list, cases.map((each) => `${each.join(" ")}\n`).join(""));
    const place = this.placing === "far" ? [String(this.buffer.window.start)] : [];
    const [qemu, ...flags] = this.target.emulator;
    const { status, signal, stdout, stderr } = run(qemu, [
      ...flags,
      ...(this.cpu ? ["-cpu", this.cpu] : []),
      this.program,
      scenario,
      code,
      list,
      ...place,
    ]);
    assert.is(signal ?? status, 0, stderr);
    return stdout
      .split("\n")
      .slice(0, -1)
      .map((line) => line.split(" "));
  }

  /** Unsigned numbers from a field that holds their bytes. */
  words(field: string, size: number = this.isa.addressSize): bigint[] {
    const bytes = Buffer.from(field, "hex");
    return Array.from({ length: bytes.length / size }, (_, at) =>
      size === 8 ? bytes.readBigUInt64LE(8 * at) : BigInt(bytes.readUInt32LE(4 * at)),
    );
  }

  private linkage(): Linkage {
    const [low, high] = [MOVE, this.addressOf("_end")];
    return {
      routeTo: (address) => {
        const index = Object.values(FOREIGN).findIndex((start) => address >= start && address < start + 64);
        if (index < 0) return { kind: address >= low && address < high ? "relative" : "fixed" };
        const slot = this.addressOf("slots") + index * this.isa.addressSize;
        return { kind: "indirect", slot, offset: address - Object.values(FOREIGN)[index] };
      },
    };
  }
}
