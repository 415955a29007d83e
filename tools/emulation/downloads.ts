// What guests are made of, fetched with the host's own apt. Nothing here is installed on the host.
import { mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { output, scratchFolder } from "test-support";
import { cached } from "./cache.js";
import type { Machine } from "./machines.js";

export const SLOW = { timeout: 900_000 };
const KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg";

/** Which of Debian's packages to look at. */
export interface Archive {
  readonly architecture: string;
  /** The host's release when absent. */
  readonly release?: string;
}

/** A line of sources.list for a release on the host's Debian mirror. */
function sourceLine(release: string): string {
  const query = ["indextargets", "--format", "$(REPO_URI)", "Label: Debian", "Component: main"];
  const [mirror] = output("apt-get", query).split("\n");
  if (!mirror)
    throw new Error("apt knows no Debian mirror. Is this Debian, and has `apt-get update` been run?");
  return `deb [signed-by=${KEYRING}] ${mirror} ${release} main\n`;
}

/** The options that make apt look at an archive, with lists of its own. */
function aptOptions({ architecture, release }: Archive, folder: string): string[] {
  for (const each of ["lists/partial", "archives/partial", "sources.list.d"])
    mkdirSync(join(folder, each), { recursive: true });
  writeFileSync(join(folder, "status"), "");
  if (release) writeFileSync(join(folder, "sources.list"), sourceLine(release));
  return [
    `APT::Architecture=${architecture}`,
    `APT::Architectures=${architecture}`,
    `Dir::State=${folder}`,
    `Dir::State::status=${folder}/status`,
    `Dir::Cache=${folder}`,
    ...(release
      ? [`Dir::Etc::SourceList=${folder}/sources.list`, `Dir::Etc::SourceParts=${folder}/sources.list.d`]
      : []),
    "Acquire::Languages=none",
    "Acquire::Retries=3",
  ].flatMap((option) => ["-o", option]);
}

const apts = new Map<string, string[]>();

/** Lists go out of date, so each run that downloads fetches them anew. */
function aptFor(archive: Archive): string[] {
  const key = `${archive.release} ${archive.architecture}`;
  let options = apts.get(key);
  if (!options) {
    options = aptOptions(archive, scratchFolder());
    output("apt-get", [...options, "update"], SLOW);
    apts.set(key, options);
  }
  return options;
}

function download(archive: Archive, names: readonly string[], folder: string): string[] {
  console.error(`Downloading for ${archive.architecture}: ${names.join(" ")}`);
  output("apt-get", [...aptFor(archive), "download", ...names], { ...SLOW, cwd: folder });
  return readdirSync(folder).map((name) => join(folder, name));
}

/** The named packages, and all that they depend on. */
export function withDependencies(archive: Archive, names: readonly string[]): string[] {
  const plan = output("apt-get", [
    ...aptFor(archive),
    "install",
    "--simulate",
    "--no-install-recommends",
    ...names,
  ]);
  return [...plan.matchAll(/^Inst (\S+)/gm)].map(([, name]) => name);
}

export function unpack(archive: Archive, names: readonly string[], folder: string): void {
  for (const file of download(archive, names, folder)) {
    output("dpkg-deb", ["-x", file, folder], SLOW);
    rmSync(file);
  }
}

/** A folder with the files of some packages of the host's release. */
export function debianFiles(architecture: string, names: readonly string[]): string {
  return cached(`debian-${architecture}`, names, (folder) => unpack({ architecture }, names, folder));
}

/** A folder with `kernel`, and those of the named modules that are not built into it. */
export function kernelFiles({ system, kernel }: Machine, modules: readonly string[]): string {
  return cached(`kernel-${system}`, [kernel, modules], (folder) => {
    const dependencies = output("apt-cache", [...aptFor({ architecture: system }), "depends", kernel]);
    const image = /Depends: (linux-image\S+)/.exec(dependencies)?.[1];
    if (!image) throw new Error(`${kernel} does not depend on a kernel:\n${dependencies}`);
    const [archive] = download({ architecture: system }, [image], folder);
    const pick = `dpkg-deb --fsys-tarfile "$0" | tar -x --wildcards --transform 's,.*/,,;s,^vmlinu.*,kernel,' "$@"`;
    // Tar reports each module that the package lacks as an error.
    const wanted = ["./boot/vmlinu*", ...modules.map((name) => `*/${name}.ko`)];
    output("sh", ["-c", `${pick}; test -s kernel`, archive, ...wanted], { ...SLOW, cwd: folder });
    rmSync(archive);
  });
}
