import { endianness } from "node:os";
import { type DataModel, dataModelFor, type Symtab } from "@bpatch/symtab";

const models = new Map<string, DataModel>();

function shared(given: DataModel): DataModel {
  const key = Object.values(given).join();
  const model = models.get(key) ?? given;
  models.set(key, model);
  return model;
}

/** The same object for all files of one target, so that it can be a key. */
export function dataModelOf(file: Symtab): DataModel {
  return shared(file.dataModel);
}

/** ELF machine number and pointer size. */
const hosts: Partial<Record<string, readonly [number, number]>> = {
  ia32: [3, 4],
  ppc64: [21, 8],
  s390x: [22, 8],
  arm: [40, 4],
  x64: [62, 8],
  arm64: [183, 8],
};

let native: DataModel | undefined;

/** For the size of a type that no target has claimed yet: that of a program which this machine runs. */
export function nativeDataModel(): DataModel {
  const [machine, pointerSize] = hosts[process.arch] ?? [0, 8];
  return (native ??= shared(dataModelFor(machine, pointerSize, endianness() === "LE")));
}
