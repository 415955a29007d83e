// Builds whatever is out of date. Asking nx takes seconds, so modification times are checked first.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { isStale, packageFolders, root, runStep } from "./workspace.mjs";

const native = "packages/proccontrol";
const nativeStamp = `${native}/build/Release/.built`;
if (isStale(nativeStamp, [`${native}/native`, `${native}/binding.gyp`])) {
  runStep("npm", ["run", "install", "--workspace", native]);
  writeFileSync(join(root, nativeStamp), "");
}

const stamp = (folder) => `${folder}/dist/.built`;
const inputs = (folder) => [`${folder}/src`, `${folder}/package.json`, `${folder}/tsup.config.mjs`];
if (packageFolders.some((folder) => isStale(stamp(folder), inputs(folder)))) {
  runStep("npx", ["nx", "run-many", "-t", "build"], { NX_DAEMON: "false" });
  for (const folder of packageFolders) writeFileSync(join(root, stamp(folder)), "");
}
