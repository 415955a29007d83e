/** By their first bytes, in hexadecimal. */
const formats: readonly (readonly [RegExp, string])[] = [
  [/^4d5a/, "a Windows program (PE)"],
  [/^01(df|f7)/, "an AIX program (XCOFF)"],
  [/^8[35]01/, "a Tru64 program for Alpha (ECOFF)"],
  [/^(c[ef]faedfe|feedfac[ef])/, "a macOS program (Mach-O)"],
  [/^213c617263683e0a/, "an archive of object files"],
  [/^2321/, "a script"],
];

/** Says that a file is not ELF, and what it is if that can be told. */
export function whyNotElf(start: Uint8Array): string {
  const hex = Buffer.from(start.subarray(0, 8)).toString("hex");
  const name = formats.find(([magic]) => magic.test(hex))?.[1];
  return name ? `not an ELF file, but ${name}` : "not an ELF file";
}
