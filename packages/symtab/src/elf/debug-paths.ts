import { realpathSync } from "node:fs";
import { basename, dirname, isAbsolute, join, resolve } from "node:path";
import type { OpenOptions } from "./model.js";

/** Where the files that go with an ELF file may be. */
export class DebugPaths {
  constructor(
    private readonly name: string,
    private readonly options: OpenOptions,
  ) {}

  companion(path: string): string[] {
    const beside = (relative: string) => this.folders().map((folder) => join(folder, relative));
    return this.underRoot([...(isAbsolute(path) ? [path] : beside(path)), ...beside(basename(path))]);
  }

  byBuildId(buildId: string): string[] {
    const relative = join(".build-id", buildId.slice(0, 2), `${buildId.slice(2)}.debug`);
    return this.underRoot(this.installed().map((directory) => join(directory, relative)));
  }

  byLink(name: string): string[] {
    const folders = this.folders().flatMap((folder) => [
      folder,
      join(folder, ".debug"),
      ...this.installed().map((directory) => join(directory, folder)),
    ]);
    return this.underRoot([...folders, ...this.installed()].map((folder) => join(folder, name)));
  }

  private installed(): readonly string[] {
    return this.options.debugDirectories ?? ["/usr/lib/debug"];
  }

  /** The file's folder, and that of the file it is a symbolic link to. */
  private folders(): string[] {
    const named = dirname(resolve(this.name));
    try {
      return [named, dirname(realpathSync.native(this.name))];
    } catch {
      return [named];
    }
  }

  private underRoot(paths: string[]): string[] {
    const { root } = this.options;
    return [...new Set([...(root ? paths.map((path) => join(root, path)) : []), ...paths])];
  }
}
