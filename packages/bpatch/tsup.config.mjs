import { packageBuild } from "../../tools/package-build.mjs";

export default packageBuild({ bpatch: "src/commands/bpatch.ts", retee: "src/commands/retee.ts" });
