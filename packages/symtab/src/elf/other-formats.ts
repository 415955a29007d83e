/** By their first bytes, in hexadecimal. */
const formats: readonly (readonly [RegExp, string])[] = [
  [/^4d5a/, "a Windows program (PE)"],
  [/^(4c01|6486|64aa)/, "a Windows object file (COFF)"],
  [/^01(df|f7)/, "an AIX program (XCOFF)"],
  [/^8[35]01/, "a Tru64 program for Alpha (ECOFF)"],
  [/^(c[ef]faedfe|feedfac[ef])/, "a macOS program (Mach-O)"],
  [/^213c617263683e0a/, "an archive of object files"],
  [/^2321/, "a script"],
];

/** What a file that starts with these bytes is, as in "a Windows program (PE)". Null for ELF and for the unknown. */
export function otherFormatOf(start: Uint8Array): string | null {
  const hex = Buffer.from(start.subarray(0, 8)).toString("hex");
  return formats.find(([magic]) => magic.test(hex))?.[1] ?? null;
}

/** Says that a file is not ELF, and what it is if that can be told. */
export function whyNotElf(start: Uint8Array): string {
  const name = otherFormatOf(start);
  return name ? `not an ELF file, but ${name}` : "not an ELF file";
}
