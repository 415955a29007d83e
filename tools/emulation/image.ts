import {
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { output } from "test-support";
import { cached } from "./cache.js";
import { debianFiles, kernelFiles } from "./downloads.js";
import type { Machine } from "./machines.js";
import { nodeFiles } from "./node.js";

/** In the order in which they load. */
const MODULES = [
  ...["virtio_ring", "virtio", "virtio_pci_legacy_dev", "virtio_pci_modern_dev", "virtio_pci"],
  ...["virtio_console", "netfs", "fscache", "9pnet", "9pnet_virtio", "9p"],
];
const SYSTEM = ["busybox-static", "libc6", "libstdc++6", "libgcc-s1", "util-linux", "libcap-ng0"];
const PROGRAMS = [
  ...["libc6", "libstdc++6", "libgcc-s1", "libatomic1", "libgfortran5", "libselinux1", "libpcre2-8-0"],
  ...["busybox", "coreutils"],
];
/** The Fortran library needs this one where Debian has it. */
const QUADMATH = ["i386", "ppc64el"];

/** Debian's busybox and coreutils for a target, with their libraries. It serves qemu-user's `-L` too. */
export function programFiles({ programs }: Machine): string {
  return debianFiles(programs, QUADMATH.includes(programs) ? [...PROGRAMS, "libquadmath0"] : PROGRAMS);
}

/** A machine's kernel, and a root file system with Node, a shell, and the target's busybox and ls in /usr/bin. */
export function bootFiles(machine: Machine): { kernel: string; initrd: string } {
  const kernel = kernelFiles(machine, MODULES);
  const system = debianFiles(machine.system, SYSTEM);
  const programs = programFiles(machine);
  const node = nodeFiles(machine);
  const scripts = ["init", "agent.mjs"].map((name) => ({
    name,
    text: readFileSync(new URL(`inside/${name}`, import.meta.url), "utf8"),
  }));
  const recipe = readFileSync(new URL(import.meta.url), "utf8");

  const image = cached(
    `root-${machine.target.name}`,
    [kernel, system, programs, node, scripts, recipe],
    (folder) => {
      const root = join(folder, "root");
      for (const each of ["bin", "usr/bin", "etc", "modules"])
        mkdirSync(join(root, each), { recursive: true });
      for (const files of [system, programs]) {
        const libraries = ["lib", "lib64", "usr/lib"].filter((each) => existsSync(join(files, each)));
        output("cp", ["-a", "--parents", ...libraries, root], { cwd: files });
      }
      output("sh", ["-c", "rm -r usr/lib/*/gconv"], { cwd: root });
      copyFileSync(join(system, "bin/busybox"), join(root, "bin/busybox"));
      copyFileSync(join(system, "usr/bin/setpriv"), join(root, "usr/bin/setpriv"));
      for (const name of ["busybox", "ls"])
        copyFileSync(join(programs, "bin", name), join(root, "usr/bin", name));
      output("cp", ["-a", ...readdirSync(node), root], { cwd: node });
      MODULES.forEach((name, index) => {
        const file = join(kernel, `${name}.ko`);
        if (existsSync(file)) copyFileSync(file, join(root, "modules", `${10 + index}-${name}.ko`));
      });
      for (const { name, text } of scripts) writeFileSync(join(root, name), text, { mode: 0o755 });
      output("sh", ["-c", "find . | cpio -o -H newc -R 0:0 --quiet > ../initrd"], { cwd: root });
      rmSync(root, { recursive: true });
    },
  );
  return { kernel: join(kernel, "kernel"), initrd: join(image, "initrd") };
}
