import { version } from "../../package.json";
import { commands } from "./catalogue.js";
import { CommandError, OUR_FAILURE, runCommand } from "./failure.js";
import { writeAll } from "./reports/output.js";
import { closest } from "./spelling.js";

function overview(): string {
  const lines = Object.entries(commands).map(([name, { summary }]) => `  ${name.padEnd(9)}${summary}\n`);
  return `usage: bpatch COMMAND [OPTION]...

Looks inside native programs as they run, with no recompile or restart.

${lines.join("")}
\`bpatch COMMAND --help\` has the options and examples.
`;
}

function show(text: string, descriptor = 1): number {
  writeAll(descriptor, text);
  return descriptor === 1 ? 0 : OUR_FAILURE;
}

async function main(name: string | undefined, args: readonly string[]): Promise<number> {
  if (name === undefined) return show(overview(), 2);
  if (name === "--version" || name === "-V") return show(`${version}\n`);
  if (["--help", "-h", "help"].includes(name))
    return args.length > 0 ? main(args[0], ["--help"]) : show(overview());
  if (!Object.hasOwn(commands, name)) {
    const similar = closest(Object.keys(commands), name);
    throw new CommandError(
      `there is no command ${name}; ${similar ? `did you mean ${similar}?` : "see --help"}`,
    );
  }
  const own = args.slice(0, args.includes("--") ? args.indexOf("--") : undefined);
  if (own.includes("--help") || own.includes("-h")) return show(commands[name].help);
  return (await commands[name].load())(args);
}

void runCommand("bpatch", () => main(process.argv.at(2), process.argv.slice(3)));
