import { packageBuild } from "../../tools/package-build.mjs";

// Without keepNames, a class that names itself would show in stack traces as `_BPatchError`.
export default packageBuild(
  { bpatch: "src/commands/bpatch.ts", retee: "src/commands/retee.ts" },
  { keepNames: true },
);
