// Builds the addon and the tracer. node-gyp would download Node's headers, so it is shown the installed ones.
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";

const prefix = join(process.execPath, "../..");
const hasHeaders = existsSync(join(prefix, "include/node/node_api.h"));
const args = ["rebuild", "--jobs=max", "--loglevel=error", ...(hasHeaders ? [`--nodedir=${prefix}`] : [])];

const { status, error } = spawnSync("node-gyp", args, { stdio: "inherit" });
if (error) console.error(`node-gyp could not be run: ${error.message}`);
process.exitCode = status ?? 1;
