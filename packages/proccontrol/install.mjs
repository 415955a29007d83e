// With no argument: builds the addon and the tracer, unless the package carries a pair that runs here.
// --pack puts the pair that has been built into prebuilt/, and --unpack takes it out again.
import { spawnSync } from "node:child_process";
import { copyFileSync, existsSync, mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";

const PRODUCTS = ["proccontrol.node", "bpatch-tracer"];
const prebuilt = join(import.meta.dirname, "prebuilt");
const [addon, tracer] = PRODUCTS.map((name) => join(prebuilt, process.arch, name));

/** Another C library, or an older one, shows when they are loaded. */
function prebuiltRuns() {
  if (!existsSync(addon) || process.env.npm_config_build_from_source) return false;
  const loads = spawnSync(process.execPath, ["-e", "require(process.argv[1])", addon]).status === 0;
  return (
    loads &&
    spawnSync(tracer, [], { env: { LD_TRACE_LOADED_OBJECTS: "1", LD_BIND_NOW: "1", LD_WARN: "1" } }).stderr
      ?.length === 0
  );
}

/** node-gyp would download Node's headers, so it is shown the installed ones. */
function compile() {
  const prefix = join(process.execPath, "../..");
  const hasHeaders = existsSync(join(prefix, "include/node/node_api.h"));
  const args = ["rebuild", "--jobs=max", "--loglevel=error", ...(hasHeaders ? [`--nodedir=${prefix}`] : [])];
  const { status, error } = spawnSync("node-gyp", args, { stdio: ["ignore", 2, 2] });
  if (error) console.error(`node-gyp could not be run: ${error.message}`);
  if (status !== 0) process.exit(status ?? 1);
}

const built = (name) => join(import.meta.dirname, "build/Release", name);

if (process.argv[2] === "--unpack") rmSync(prebuilt, { recursive: true, force: true });
else if (process.argv[2] === "--pack") {
  if (!PRODUCTS.map(built).every(existsSync)) compile();
  mkdirSync(join(prebuilt, process.arch), { recursive: true });
  for (const name of PRODUCTS) copyFileSync(built(name), join(prebuilt, process.arch, name));
} else if (!prebuiltRuns()) compile();
