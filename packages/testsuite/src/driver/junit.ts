import type { Result } from "./report.js";

const ELEMENTS = { FAILED: "failure", CRASHED: "error", SKIPPED: "skipped" } as const;

/** One suite, with each mutatee as a class and each test and mode as a case. */
export function junitXml(results: readonly Result[]): string {
  const count = (verdict: string) => results.filter((result) => result.verdict === verdict).length;
  const totals = attributes({
    tests: results.length,
    failures: count("FAILED"),
    errors: count("CRASHED"),
    skipped: count("SKIPPED"),
    time: results.reduce((sum, { seconds }) => sum + seconds, 0).toFixed(3),
  });
  return [
    `<?xml version="1.0" encoding="UTF-8"?>`,
    `<testsuites${totals}>`,
    `  <testsuite name="bpatch"${totals}>`,
    ...results.map((result) => `    ${testCase(result)}`),
    `  </testsuite>`,
    `</testsuites>\n`,
  ].join("\n");
}

function testCase({
  combination: { name, build, mode },
  verdict,
  reason = "",
  log,
  seconds,
}: Result): string {
  const start = `<testcase${attributes({ classname: build.name, name: `${name} ${mode}`, time: seconds.toFixed(3) })}`;
  if (verdict === "PASSED") return `${start}/>`;
  const element = ELEMENTS[verdict];
  return `${start}><${element}${attributes({ message: reason })}>${escaped(log.join("\n"))}</${element}></testcase>`;
}

function attributes(values: Record<string, string | number>): string {
  return Object.entries(values)
    .map(([name, value]) => ` ${name}="${escaped(String(value))}"`)
    .join("");
}

/** A mutatee may print anything, and XML has no way at all to hold most control characters. */
function escaped(text: string): string {
  return text
    .replace(/[^\t\n\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu, "\ufffd")
    .replace(/[<>&"]/g, (character) => `&#${character.charCodeAt(0)};`);
}
