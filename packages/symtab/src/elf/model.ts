/** An address as callers may give it. All addresses in this package are link-time addresses. */
export type AddressLike = bigint | number;

/** `executable` is dynamically linked at a fixed address; `static` and `static-pie` need no loader. */
export type FileKind = "executable" | "pie" | "static" | "static-pie" | "shared" | "relocatable" | "core";

export interface Permissions {
  readonly readable: boolean;
  readonly writable: boolean;
  readonly executable: boolean;
}

/** A program header. */
export interface Segment extends Permissions {
  /** One of `SegmentType`, or another `PT_*` value. */
  readonly type: number;
  readonly address: bigint;
  readonly memorySize: number;
  readonly offset: number;
  readonly fileSize: number;
  readonly alignment: number;
}

/** A section header. `readable` means that the section is mapped at run time. */
export interface Section extends Permissions {
  readonly index: number;
  readonly name: string;
  /** One of `SectionType`, or another `SHT_*` value. */
  readonly type: number;
  readonly flags: number;
  readonly address: bigint;
  readonly offset: number;
  /** As stored: a compressed section's data is longer. */
  readonly size: number;
  readonly link: number;
  readonly info: number;
  readonly alignment: number;
  readonly entrySize: number;
}

/** Address ranges in bulk, sorted by start. An end is the first address past its range. */
export interface RangeTable {
  readonly starts: Float64Array;
  readonly ends: Float64Array;
}

/** The contents of `.gnu_debuglink`. */
export interface DebugLink {
  readonly name: string;
  readonly crc: number;
}

export interface OpenOptions {
  /** The file's own path, when it is read through another one such as `/proc/PID/map_files/…`. */
  readonly name?: string;
  /** The directory that is `/` to the file, such as `/proc/PID/root`. Debug files are sought there first. */
  readonly root?: string;
  /** Where separate debug files are installed. The default is `/usr/lib/debug`. */
  readonly debugDirectories?: readonly string[];
}
