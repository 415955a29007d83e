// Keeps V8's compiled form of our own modules between runs, which is a third of a short command's time.
// Node's own compile cache does not exist in version 20.
const { mkdirSync, readFileSync, renameSync, statSync, writeFileSync } = require("node:fs");
const Module = require("node:module");
const { dirname, join } = require("node:path");
const { Script } = require("node:vm");

const OURS = /\/(?:(?:@bpatch|packages)\/(\w+)|(bpatch))\/dist\/\w+\.cjs$/;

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

/** Each command uses other functions, so each has its own cache. */
module.exports = function useCodeCache(command) {
  const folder =
    process.env.NODE_DISABLE_COMPILE_CACHE || process.env.NODE_V8_COVERAGE ? undefined : privateFolder();
  if (!folder || !/^[a-z]{1,12}$/.test(command ?? "")) return;
  const compile = Module.prototype._compile;
  Module.prototype._compile = function (source, filename, ...rest) {
    const found = OURS.exec(filename);
    if (!found) return compile.call(this, source, filename, ...rest);
    const { ino, ctimeMs, size } = statSync(filename);
    const path = join(folder, `${command}-${found[1] ?? found[2]}-${process.arch}`);
    const stamp = Buffer.from(`${process.version} ${filename} ${ino} ${ctimeMs} ${size}\n`);
    const cachedData = load(path, stamp);
    const script = new Script(Module.wrap(source), { filename, cachedData });
    // At the end, it also holds the functions that were compiled on first use.
    if (!cachedData || script.cachedDataRejected)
      process.once("exit", (status) => status !== 125 && save(path, stamp, script));
    const run = script.runInThisContext();
    return run.call(
      this.exports,
      this.exports,
      Module.createRequire(filename),
      this,
      filename,
      dirname(filename),
    );
  };
};
