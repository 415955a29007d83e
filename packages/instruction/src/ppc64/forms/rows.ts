const binary = (value: number, width: number) => value.toString(2).padStart(width, "0");

/**
 * A row for each `name=opcode` in a list. The opcode takes the place of the `x` bits in the pattern, which may start
 * with a primary opcode in decimal (`31:`). `ending` follows each name.
 */
export function rows(pattern: string, list: string, fields: string, ending = ""): string {
  const spelled = pattern.replace(/^(\d+):/, (_, primary: string) => binary(Number(primary), 6));
  return list
    .trim()
    .split(/\s+/)
    .map((entry) => {
      const [name, opcode] = entry.split("=");
      return `${spelled.replace(/x+/, ({ length }) => binary(Number(opcode), length))} ${name}${ending} ${fields}\n`;
    })
    .join("");
}

/** Rows that the primary opcode alone tells. */
export const primary = (list: string, fields: string): string => rows("xxxxxx*", list, fields);

/** For a pattern whose `a` bit is the one that records the result. */
export const RECORD = "{,.}";
