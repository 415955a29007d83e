// Seeded damage to the DWARF of our own fixtures. `node --import tsx THIS COUNT [SEED]` runs it at length.
import { readFileSync } from "node:fs";
import {
  allFields,
  dataModelFor,
  debugInfoOf,
  FormatError,
  isComposite,
  plainType,
  sizeOf,
  Symtab,
  typeName,
} from "@bpatch/symtab";
import { compile } from "test-support";
import { fixture } from "./support.js";

const model = dataModelFor(62, 8, true);
const SLOWEST_MS = 5000;

const samples = () =>
  [
    compile(fixture("shapes.c"), ["-g", "-O2"]),
    compile(fixture("shapes.c"), ["-gdwarf-2", "-O1"]),
    compile(fixture("shapes.c"), ["-g", "-O2"], { compiler: "clang" }),
    compile(fixture("classes.cc"), ["-gdwarf-4", "-O1", "-fdebug-types-section"]),
    compile(fixture("common.f90"), ["-g"]),
  ].map((path) => {
    const bytes = readFileSync(path);
    const file = Symtab.openBytes(bytes, path);
    const sections = file.sections.filter(({ name, size }) => name.startsWith(".debug_") && size > 0);
    return {
      bytes,
      sections,
      addresses: [...file.frameRanges().starts].flatMap((start) => [start, start + 9]),
    };
  });

function describe(type) {
  const plain = plainType(type);
  const fields = isComposite(plain) ? allFields(plain) : [];
  return [
    typeName(type),
    sizeOf(type, model),
    isComposite(plain) && plain.isPassedByReference,
    fields.map((field) => [field.bitOffset, typeName(field.type)]),
  ];
}

const questions = [
  (info, addresses) =>
    addresses.map((address) => [
      info.linesAt(address),
      info.inlinedAt(address).map((copy) => [copy.entry, copy.callSite]),
    ]),
  (info) => info.units().map((unit) => [unit.path, unit.ranges, unit.lines().length]),
  (info) =>
    info
      .units()
      .flatMap((unit) => unit.variables())
      .map((each) => [each.qualifiedName, describe(each.type)]),
  (info) =>
    ["node_t", "zoo::Dog", "enum colour"]
      .map((name) => info.findType(name))
      .filter(Boolean)
      .map(describe),
  (info) => [
    info.findVariables("root"),
    info.findInlined("twice"),
    info.findEnumerator("RED"),
    info.findLines("shapes.c", 33),
  ],
  (info, addresses) =>
    addresses.map((address) => {
      const fn = info.functionAt(address);
      const locals = [...(fn?.parameters ?? []), ...(fn?.variables ?? [])];
      return (
        fn && [
          typeName(fn.type),
          fn.bodyStart,
          fn.lookUp("legs", address),
          locals.map((each) => [each.locationAt(address), each.declaration]),
        ]
      );
    }),
];

/** Throws on the first input that gives anything but an answer or a FormatError, or takes long. */
export function fuzz(count, seed) {
  const all = samples();
  let state = seed;
  const below = (limit) => (
    (state = (Math.imul(state, 1664525) + 1013904223) >>> 0),
    Math.floor((state / 2 ** 32) * limit)
  );
  let refused = 0;
  for (let round = 0; round < count; round++) {
    const { bytes, sections, addresses } = all[round % all.length];
    const copy = Buffer.from(bytes);
    for (let left = 1 + below(4); left > 0; left--) {
      const { offset, size } = below(2)
        ? sections.find(({ name }) => name === ".debug_info")
        : sections[below(sections.length)];
      const start = offset + below(size);
      copy.fill(
        [0, 1, 0x7f, 0x80, 0xff, below(256), below(256)][below(7)],
        start,
        Math.min(start + [1, 1, 1, 2, 4, 8][below(6)], offset + size),
      );
    }
    const [info, started] = [debugInfoOf(Symtab.openBytes(copy, "damaged")), Date.now()];
    for (const question of questions) {
      try {
        question(info, addresses);
      } catch (error) {
        if (!(error instanceof FormatError))
          throw new Error(`input ${round} of seed ${seed}: ${error.stack}`, { cause: error });
        refused++;
      }
    }
    if (Date.now() - started > SLOWEST_MS) throw new Error(`input ${round} of seed ${seed} is slow`);
  }
  return refused;
}

if (process.argv[1] === import.meta.filename) {
  console.log(
    `${fuzz(Number(process.argv[2]), Number(process.argv[3] ?? 1))} questions were refused with a FormatError`,
  );
}
