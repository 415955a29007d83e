// What guests are made of, fetched with the host's own apt and npm. Nothing here is installed on the host.
import { mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { output, scratchFolder } from "test-support";
import { cached } from "./cache.js";
import type { Machine } from "./machines.js";

const SLOW = { timeout: 900_000 };

/** The options that make apt look at another architecture's packages, with lists of its own. */
function aptOptions(architecture: string, folder: string): string[] {
  for (const each of ["lists/partial", "archives/partial"])
    mkdirSync(join(folder, each), { recursive: true });
  writeFileSync(join(folder, "status"), "");
  return [
    `APT::Architecture=${architecture}`,
    `APT::Architectures=${architecture}`,
    `Dir::State=${folder}`,
    `Dir::State::status=${folder}/status`,
    `Dir::Cache=${folder}`,
    "Acquire::Languages=none",
  ].flatMap((option) => ["-o", option]);
}

const apts = new Map<string, string[]>();

/** Lists go out of date, so each run that downloads fetches them anew. */
function aptFor(architecture: string): string[] {
  let options = apts.get(architecture);
  if (!options) {
    options = aptOptions(architecture, scratchFolder());
    output("apt-get", [...options, "update"], SLOW);
    apts.set(architecture, options);
  }
  return options;
}

function download(architecture: string, names: readonly string[], folder: string): string[] {
  console.error(`Downloading for ${architecture}: ${names.join(" ")}`);
  output("apt-get", [...aptFor(architecture), "download", ...names], { ...SLOW, cwd: folder });
  return readdirSync(folder).map((name) => join(folder, name));
}

/** A folder with the files of some Debian packages. */
export function debianFiles(architecture: string, names: readonly string[]): string {
  return cached(`debian-${architecture}`, names, (folder) => {
    for (const archive of download(architecture, names, folder)) {
      output("dpkg-deb", ["-x", archive, folder], SLOW);
      rmSync(archive);
    }
  });
}

/** A folder with `kernel`, and those of the named modules that are not built into it. */
export function kernelFiles({ system, kernel }: Machine, modules: readonly string[]): string {
  return cached(`kernel-${system}`, [kernel, modules], (folder) => {
    const dependencies = output("apt-cache", [...aptFor(system), "depends", kernel]);
    const image = /Depends: (linux-image\S+)/.exec(dependencies)?.[1];
    if (!image) throw new Error(`${kernel} does not depend on a kernel:\n${dependencies}`);
    const [archive] = download(system, [image], folder);
    const pick = `dpkg-deb --fsys-tarfile "$0" | tar -x --wildcards --transform 's,.*/,,;s,^vmlinu.*,kernel,' "$@"`;
    // Tar reports each module that the package lacks as an error.
    const wanted = ["./boot/vmlinu*", ...modules.map((name) => `*/${name}.ko`)];
    output("sh", ["-c", `${pick}; test -s kernel`, archive, ...wanted], { ...SLOW, cwd: folder });
    rmSync(archive);
  });
}

/** The path of a Node executable for a machine. */
export function nodeExecutable({ node, nodeArch }: Machine): string {
  const files = cached(`node-${nodeArch}`, node, (folder) => {
    console.error(`Downloading ${node}`);
    const archive = output("npm", ["pack", "--silent", node], { ...SLOW, cwd: folder }).trim();
    output("tar", ["-xf", archive, "--strip-components=2", "package/bin/node"], { ...SLOW, cwd: folder });
    rmSync(join(folder, archive));
  });
  return join(files, "node");
}
