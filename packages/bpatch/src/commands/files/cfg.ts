import type * as Viz from "@viz-js/viz";
import { loadNow } from "../../library/later.js";
import { CommandError } from "../failure.js";
import { parseOptions } from "../options.js";
import { REPORT_VERSION, toJson } from "../reports/format.js";
import { Output } from "../reports/output.js";
import { plural, printable } from "../terminal.js";
import { type ListedBlock, type Listing, listingOf } from "./listing.js";
import { openArgument, pickFunctions } from "./open.js";

/** Laying out more takes minutes, and gives a picture that nobody can read. */
const MOST_BLOCKS_DRAWN = 2000;
const loopFills = ["#ffffff", "#fff3c4", "#ffe08a", "#ffc94d"];
const edgeColours: Partial<Record<string, string>> = {
  taken: "#1a7f37",
  "not-taken": "#cf222e",
  exception: "#8250df",
};

function toText({ name, address, blocks, loops, problem }: Listing): string {
  const heads = new Set(loops.map(({ head }) => head));
  const lines = blocks.map(({ start, end, ending, loopDepth, edges, instructions }) => {
    const callee = instructions.at(-1)?.callee;
    const targets = edges.map(
      ({ target, kind, isBackEdge }) => `${target} (${kind}${isBackEdge ? ", back" : ""})`,
    );
    const parts = [
      `${start}-${end}`,
      ending + (callee ? ` ${printable(callee)}` : ""),
      ...(targets.length > 0 ? [`-> ${targets.join(", ")}`] : []),
    ];
    return `  ${"| ".repeat(loopDepth)}${parts.join("  ")}${heads.has(start) ? "  [loop head]" : ""}\n`;
  });
  const heading = `${printable(name)} at ${address}: ${plural(blocks.length, "block")}, ${plural(loops.length, "loop")}`;
  return `${heading}\n${lines.join("")}${problem ? `  incomplete: ${printable(problem)}\n` : ""}`;
}

/** Graphviz reads backslashes and entities inside a quoted string. */
const escaped = (text: string) => printable(text).replace(/["\\]/g, "\\$&").replaceAll("&", "&amp;");

function cluster({ name, blocks }: Listing, index: number): string[] {
  const node = (start: string) => `"${index}:${start}"`;
  const label = ({ start, instructions }: ListedBlock) =>
    [start, ...instructions.map(({ text, callee }) => `  ${text}${callee ? `  ; ${callee}` : ""}`)]
      .map((line) => `${escaped(line)}\\l`)
      .join("");
  return [
    `  subgraph cluster_${index} {`,
    `    label="${escaped(name)}";`,
    ...blocks.map(
      (block) =>
        `    ${node(block.start)} [label="${label(block)}", fillcolor="${loopFills[Math.min(block.loopDepth, 3)]}"];`,
    ),
    ...blocks.flatMap(({ start, edges }) =>
      edges.map(({ target, kind, isBackEdge }) => {
        const style = isBackEdge
          ? ', label="loop", penwidth=2'
          : kind === "exception"
            ? ", style=dashed"
            : "";
        return `    ${node(start)} -> ${node(target)} [color="${edgeColours[kind] ?? "#57606a"}"${style}];`;
      }),
    ),
    "  }",
  ];
}

function toDot(listings: readonly Listing[]): string {
  const font = 'fontname="Courier", fontsize=10';
  const defaults = [`  graph [${font}];`, `  node [shape=box, style=filled, ${font}];`, `  edge [${font}];`];
  return `${["digraph cfg {", ...defaults, ...listings.flatMap(cluster), "}"].join("\n")}\n`;
}

async function toSvg(listings: readonly Listing[]): Promise<string> {
  const count = listings.reduce((sum, { blocks }) => sum + blocks.length, 0);
  if (count > MOST_BLOCKS_DRAWN)
    throw new CommandError(`${count} blocks are too many to draw; pick fewer functions, or use --format dot`);
  const { instance } = loadNow<typeof Viz>("@viz-js/viz");
  return (await instance()).renderString(toDot(listings), { format: "svg" });
}

const formats: Record<string, (listings: readonly Listing[]) => string | Promise<string>> = {
  text: (listings) => listings.map(toText).join("\n"),
  json: (listings) => toJson({ version: REPORT_VERSION, functions: listings }),
  dot: toDot,
  svg: toSvg,
};

export async function cfg(args: readonly string[]): Promise<number> {
  const parsed = parseOptions(args, {
    json: { type: "boolean" },
    format: { type: "string" },
    output: { type: "string", short: "o" },
  });
  const { json, format = json ? "json" : "text", output } = parsed.values;
  if (!Object.hasOwn(formats, format))
    throw new CommandError(`--format is one of ${Object.keys(formats).join(", ")}, not ${format}`);
  const { symtab, rest } = openArgument(parsed);
  new Output(output, 1).write(await formats[format](pickFunctions(symtab, rest).map(listingOf)), process.pid);
  return 0;
}
