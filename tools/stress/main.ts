// usage: npm run stress -- [--short] [RUN[=SIZE]...]
import { runs } from "./runs.js";

const args = process.argv.slice(2);
const isShort = args.includes("--short");
const named = args.filter((arg) => arg !== "--short");

for (const choice of named.length > 0 ? named : Object.keys(runs)) {
  const [name, given] = choice.split("=");
  const found = Object.entries(runs).find(([known]) => known === name)?.[1];
  const size = Number(given ?? (isShort ? found?.short : found?.full));
  if (!found || !Number.isInteger(size) || size < 1) {
    console.error(
      `usage: npm run stress -- [--short] [RUN[=SIZE]...]\nThe runs are ${Object.keys(runs).join(", ")}.`,
    );
    process.exit(2);
  }
  const started = performance.now();
  const summary = await found.run(size);
  const seconds = ((performance.now() - started) / 1000).toFixed(1);
  console.log(`${name}: ${size.toLocaleString("en")} ${found.unit} in ${seconds} s; ${summary}`);
}
