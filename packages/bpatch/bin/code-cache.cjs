// Loads a command's bundles sooner than Node would: with V8's compiled form kept between runs, which Node 20
// cannot do itself, and without going through package.json files.
const { isAscii } = require("node:buffer");
const fs = require("node:fs");
const Module = require("node:module");
const { basename, dirname, join } = require("node:path");
const { Script } = require("node:vm");

const { existsSync, mkdirSync, readFileSync, realpathSync, renameSync, statSync, writeFileSync } = fs;

/** The cache is code, so it is used only in a folder that nobody else can write to. */
function privateFolder() {
  const { XDG_CACHE_HOME, HOME } = process.env;
  const base = XDG_CACHE_HOME || (HOME && join(HOME, ".cache"));
  const isOurs = (path) => statSync(path).uid === process.geteuid();
  try {
    // Under sudo, HOME may still be the user's.
    if (!base || !isOurs(dirname(base))) return undefined;
    const folder = join(base, "bpatch");
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    return isOurs(folder) && (statSync(folder).mode & 0o022) === 0 ? folder : undefined;
  } catch {
    return undefined;
  }
}

function load(path, stamp) {
  try {
    const bytes = readFileSync(path);
    return bytes.subarray(0, stamp.length).equals(stamp) ? bytes.subarray(stamp.length) : undefined;
  } catch {
    return undefined;
  }
}

function save(path, stamp, script) {
  try {
    writeFileSync(`${path}.${process.pid}`, Buffer.concat([stamp, script.createCachedData()]), {
      mode: 0o600,
    });
    renameSync(`${path}.${process.pid}`, path);
  } catch {
    // The next run compiles again.
  }
}

/** The bundle of one of our packages, in the folder where Node would find that. */
function bundleOf(name, importer) {
  for (let folder = dirname(importer); folder !== dirname(folder);) {
    folder = dirname(folder);
    const path = join(folder, "node_modules", name, "dist/index.cjs");
    if (existsSync(path)) return realpathSync.native(path);
  }
  return undefined;
}

function compile(filename, cachePath) {
  const { ino, ctimeMs, size } = statSync(filename);
  const stamp = Buffer.from(`${process.version} ${filename} ${ino} ${ctimeMs} ${size}\n`);
  const cachedData = load(cachePath, stamp);
  const bytes = readFileSync(filename);
  const source = bytes.toString(isAscii(bytes) ? "latin1" : "utf8");
  const script = new Script(Module.wrap(source), { filename, cachedData });
  // At the end, it also holds the functions that were compiled on first use.
  if (!cachedData || script.cachedDataRejected)
    process.once("exit", (status) => status !== 125 && save(cachePath, stamp, script));
  return script.runInThisContext();
}

function run(filename, label, cachePathOf) {
  if (require.cache[filename]) return require.cache[filename].exports;
  const bundle = Object.assign(new Module(filename), { filename });
  require.cache[filename] = bundle;
  const find = (name) => {
    if (Module.isBuiltin(name)) return require(name);
    const ours = name.startsWith("@bpatch/") && bundleOf(name, filename);
    return ours ? run(ours, basename(name), cachePathOf) : Module.createRequire(filename)(name);
  };
  // A bundle asks for a package once for each source file that imports it.
  const found = new Map();
  const requireFor = (name) => found.get(name) ?? found.set(name, find(name)).get(name);
  compile(filename, cachePathOf(label))(bundle.exports, requireFor, bundle, filename, dirname(filename));
  bundle.loaded = true;
  return bundle.exports;
}

/** Each command uses other functions, so each has its own cache. */
module.exports = function runCached(filename, command) {
  const folder =
    process.env.NODE_DISABLE_COMPILE_CACHE || process.env.NODE_V8_COVERAGE ? undefined : privateFolder();
  if (!folder || !/^[a-z]{1,12}$/.test(command ?? "")) require(filename);
  else run(filename, "bpatch", (label) => join(folder, `${command}-${label}-${process.arch}`));
};
