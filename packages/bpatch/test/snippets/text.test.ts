import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { c } from "bpatch";
import { compile, output, scratchFolder } from "test-support";
import { assertRefused, withMutatee } from "../mutatees.js";

const source = new URL("fixtures/requests.c", import.meta.url);
const program = () => compile(source, ["-g", "-O2", "-pthread"]);

test("text means what it means to gcc", () => {
  const texts = [
    "1 + 2 * 3 - 8 / 2 % 3 << 1 | 64 ^ 3 & 1",
    "1 < 2 == 3 > 2 && !0 || 0",
    "0 ? 1 : 0 ? 2 : 3",
    "-1 < 1u",
    "0xffffffff + 1",
    "4294967295 + 1",
    "010 + 0b11 + 'a' + '\\n' + '\\377'",
    "(long)(2.5e1 + .5f * 3)",
    "(unsigned char)300 + (short)70000 + ~5",
    "sizeof(struct request) + sizeof first.codes + sizeof(char *)",
    "first.next->codes[2] + (*first.next).len + first.path[1]",
    "&first.codes[2] - first.codes",
    "((request_t *)&last)->verb == PUT",
    '"a\\x41\\101"[2]',
    "int a = 5, b = a++; b * 100 + a * 10 + --a",
    "int total = 0; for (int i = 0; i < 10; i++) { if (i == 2) continue; if (i > 5) break; total += i; } total",
    "unsigned long n = 0; request_t *at = &first; while (at) { n += at->len; at = at->next; } n",
    "table[next_index++] += 7; table[0] * 10 + next_index",
    'char text[16]; snprintf(text, sizeof text, "%d", 4711); atol(text) // a comment',
    "int x = 1; { int x = 2; x <<= 3; } x, x + 1",
  ];
  const folder = scratchFolder();
  const prints = texts.map((text) => `printf("%ld\\n", (long)({ ${text}\n; }));`);
  writeFileSync(
    join(folder, "texts.c"),
    `#define main unused\n#include "${source.pathname}"\n#undef main\nint main(void) {\n${prints.join("\n")} }`,
  );
  output("gcc", ["-w", "texts.c", "-o", "texts"], { cwd: folder });
  const expected = output(join(folder, "texts")).trim().split("\n");
  withMutatee(program(), ({ app }) => {
    const results = texts.map((text) => `${text} = ${app.oneTimeCode(c(text))}`);
    assert.equal(
      results,
      texts.map((text, at) => `${text} = ${expected[at]}`),
    );
  });
});

test("names are those of the point, and values, types and functions can be interpolated", () => {
  withMutatee(program(), ({ app, image, fn, entry, finish }) => {
    const big = app.malloc("long");
    const hostile = '"); exit(9); ("';
    app.insertSnippet(c`if (req->len > 4096) ${big} += size + ::size + arg1;`, entry("serve"));
    app.insertSnippet(
      c`${fn("printf")}("%s %s\n", ((${image.findType("request_t")} *)arg0)->path, ${hostile})`,
      entry("serve"),
    );
    app.insertSnippet(c`retval = retval > 100 ? -retval : retval`, fn("serve").findPoint("exit"));
    assert.is(finish(), `/a ${hostile}\n/b ${hostile}\n-8991\n`);
    assert.is(big.readValue(), 3n);
  });
});

test("errors point at the column", () => {
  assertRefused(() => c`size + * ;`, /^column 10: expected an expression, not ';'/);
  assertRefused(() => c("a;\n  b @ c"), /^line 2, column 5: "@" has no meaning/);
  assertRefused(() => c`puts("open`, /^column 6: this is not closed/);
  assertRefused(() => c`if (${1}) { a`, /^column 13: expected '}', not the end/);
  assertRefused(() => c(`${"(".repeat(5000)}1`), /nests more than/);
  withMutatee(program(), ({ app, entry }) => {
    const refusedAtEntry = (snippet, reason) =>
      assertRefused(() => app.insertSnippet(snippet, entry("serve")), reason);
    refusedAtEntry(c`size + sise`, /column 8: nothing is named sise here/);
    refusedAtEntry(c`req->length`, /column 6: .*request.* has no member named length/);
    refusedAtEntry(c`req = 1.5`, /column 5: 'double' cannot be converted to '.*request.* \*'/);
    refusedAtEntry(c`size; break`, /column 7: break is not in a loop/);
    refusedAtEntry(c`(nothing_t *)req`, /column 2: no type is named nothing_t/);
  });
});

test.run();
