// Debian's libc6-dbg, against addr2line and gdb.
import { basename } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { output } from "test-support";
import { open } from "./support.js";

const libc = "/lib/x86_64-linux-gnu/libc.so.6";

function sampleAddresses(symtab, count) {
  const { starts, ends } = symtab.frameRanges();
  const last = Math.floor(count / starts.length) + 1;
  return [...starts].flatMap((start, row) =>
    Array.from({ length: last }, (_, at) => start + Math.floor((at * (ends[row] - start)) / last)),
  );
}

test("lines and inlined calls agree with eu-addr2line and addr2line", () => {
  const { symtab, info } = open(libc);
  const addresses = sampleAddresses(symtab, 5000).filter((address) => info.linesAt(address).length > 0);
  assert.ok(addresses.length > 5000);
  const input = addresses.map((address) => `0x${address.toString(16)}\n`).join("");
  const answers = (program, flags) =>
    output(program, ["-a", ...flags, "-e", libc], { input })
      .split(/^0x[0-9a-f]+\n/m)
      .slice(1);
  const positions = (text) =>
    [...text.matchAll(/([^/\n]+?):(\d+|\?)/g)].map(([, file, line]) => `${file}:${line}`);
  // binutils 2.40 misnumbers the files of DWARF 5, so it is asked about lines only.
  const [withFiles, withCalls] = [answers("eu-addr2line", []), answers("addr2line", ["-i"])];
  const wrong = addresses.filter((address, at) => {
    const [row] = info.linesAt(address);
    const lines = [
      row.line,
      ...info
        .inlinedAt(address)
        .filter(({ ranges }) => ranges.some(({ start, end }) => start <= address && address < end))
        .map(({ callSite }) => callSite.line),
    ];
    const expected = positions(withCalls[at]).map((position) => position.replace(/.*:/, ""));
    return (
      `${basename(row.file)}:${row.line}` !== positions(withFiles[at])[0] || lines.join() !== expected.join()
    );
  });
  assert.equal(wrong, []);
});

test("struct layouts agree with gdb", () => {
  const { info } = open(libc);
  const names = [
    "_IO_FILE",
    "malloc_state",
    "pthread",
    "__res_state",
    "link_map",
    "stat",
    "sigaction",
    "re_pattern_buffer",
  ];
  const facts = names.flatMap((name) => {
    const type = info.findType(`struct ${name}`);
    const fields = type.fields.filter((field) => field.name && field.bitSize === undefined);
    return [
      [`sizeof(struct ${name})`, type.size],
      ...fields.map((field) => [`8 * (long) &((struct ${name} *) 0)->${field.name}`, field.bitOffset]),
    ];
  });
  const printed = output("gdb", [
    "-batch",
    "-nx",
    ...facts.flatMap(([expression]) => ["-ex", `p ${expression}`]),
    libc,
  ]);
  assert.ok(facts.length > 150);
  assert.equal(
    [...printed.matchAll(/= (\d+)$/gm)].map(([, value]) => Number(value)),
    facts.map(([, value]) => value),
  );
});

test("one line look-up reads one unit", () => {
  const { symtab, info, addressOf } = open(libc);
  const { debugFile } = symtab;
  const slice = debugFile.sectionSlice.bind(debugFile);
  let bytes = 0;
  debugFile.sectionSlice = (section, offset, length) => ((bytes += length), slice(section, offset, length));
  assert.match(info.linesAt(addressOf("puts"))[0].file, /ioputs\.c$/);
  assert.ok(bytes > 0 && bytes < debugFile.sectionSize(debugFile.findSection(".debug_info")) / 100);
});

test.run();
