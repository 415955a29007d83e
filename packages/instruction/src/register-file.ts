import type { RegisterDescription, RegisterFile, RegisterKind } from "./isa.js";
import type { Register } from "./register-set.js";

export type AddRegister = (
  register: Register,
  name: string,
  kind: RegisterKind,
  size: number,
  dwarf: number | null,
) => void;

/** The lookups of a register file. `list` names every register, and is not called until one is asked about. */
export function registerLookups(
  machineName: string,
  list: (add: AddRegister) => void,
): Pick<RegisterFile, "describe" | "byName" | "byDwarfNumber"> {
  const descriptions = new Map<Register, RegisterDescription>();
  const described = () => {
    if (descriptions.size === 0) {
      list((register, name, kind, size, dwarf) =>
        descriptions.set(register, { register, name, kind, size, dwarf }),
      );
    }
    return descriptions;
  };
  const find = (matches: (description: RegisterDescription) => boolean) =>
    [...described().values()].find(matches)?.register ?? null;
  return {
    describe(register) {
      const description = described().get(register);
      if (!description) throw new RangeError(`${machineName} has no register numbered ${register}`);
      return description;
    },
    byName: (name) => find((each) => each.name === name),
    byDwarfNumber: (number) => find((each) => each.dwarf === number),
  };
}
