import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { runStep } from "./workspace.mjs";

function testPackages() {
  const list = readFileSync(join(import.meta.dirname, "debian-packages.txt"), "utf8");
  return list.replace(/#.*/g, "").split(/\s+/).filter(Boolean);
}

/** Installs the Debian packages that the tests need, or says how to when that takes more privilege. */
export function installSystemPackages(wanted = testPackages()) {
  const query = spawnSync("dpkg-query", ["-W", "-f", "${Package} ${db:Status-Status}\n", ...wanted], {
    encoding: "utf8",
  });
  if (query.error) {
    console.error(`This is not a Debian system. The tests need its equivalents of: ${wanted.join(" ")}`);
    return;
  }
  const states = new Set(query.stdout.split("\n"));
  const missing = wanted.filter((name) => !states.has(`${name} installed`));
  if (missing.length === 0) return;

  const install = ["install", "-y", "--no-install-recommends", ...missing];
  if (process.getuid() !== 0) {
    console.error("The tests need more system packages. Install them with:\n");
    console.error(`  sudo apt-get update && sudo apt-get ${install.join(" ")}\n`);
    process.exit(1);
  }
  runStep("apt-get", ["update"]);
  runStep("apt-get", install, { DEBIAN_FRONTEND: "noninteractive" });
}
