/**
 * The tsup configuration of a package: ESM, CommonJS and types for its entry.
 * Commands are CommonJS only, which Node starts sooner.
 */
export function packageBuild(commands, libraryOptions = {}) {
  // `npm run typecheck` does the checking, once for all packages.
  const dts = { compilerOptions: { noCheck: true } };
  const common = { target: "node20", platform: "node", shims: true };
  const library = { ...common, entry: ["src/index.ts"], format: ["esm", "cjs"], dts, ...libraryOptions };
  return commands ? [library, { ...common, entry: commands, format: ["cjs"] }] : library;
}
