import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import globals from "globals";
import typescript from "typescript-eslint";

/** What each package may import. Imports go down only, and only through a package's public entry. */
const layers = {
  symtab: [],
  instruction: [],
  parse: ["symtab", "instruction"],
  codegen: ["symtab", "instruction", "parse"],
  proccontrol: [],
  bpatch: ["symtab", "instruction", "parse", "codegen", "proccontrol"],
  testsuite: ["bpatch"],
};

const packages = Object.keys(layers);
const publishedName = (folder) => (folder === "bpatch" ? folder : `@bpatch/${folder}`);

function layeringRule([folder, below]) {
  const paths = packages
    .filter((other) => !below.includes(other))
    .map((other) => ({ name: publishedName(other), message: `${other} is not a layer below ${folder}.` }));
  const patterns = [
    {
      regex: `^(@bpatch/[^/]+|bpatch)/|\\.\\./(${packages.join("|")})/(src|dist)/`,
      message: "Import another package through its public entry.",
    },
    { regex: "^test-support$", message: "Published code cannot use the test helpers." },
  ];
  return {
    files: [`packages/${folder}/src/**/*.ts`],
    rules: { "no-restricted-imports": ["error", { paths, patterns }] },
  };
}

export default defineConfig(
  { ignores: ["docs/api", "**/dist", "**/build", ".nx"] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: ["error", "smart"] } },
  { files: ["**/*.ts"], extends: [typescript.configs.recommended] },
  {
    files: ["packages/*/src/**/*.ts"],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: {
      parserOptions: { project: "./tsconfig.source.json", tsconfigRootDir: import.meta.dirname },
    },
    rules: { "@typescript-eslint/no-non-null-assertion": "error" },
  },
  {
    // WebAssembly is written with tagged templates, which are statements there.
    files: ["packages/codegen/src/wasm/*.ts"],
    rules: { "@typescript-eslint/no-unused-expressions": ["error", { allowTaggedTemplates: true }] },
  },
  Object.entries(layers).map(layeringRule),
);
