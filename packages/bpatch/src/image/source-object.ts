import type { Language } from "@bpatch/symtab";

export const BPatch_sourceUnknown = "sourceUnknown";
export const BPatch_sourceProgram = "sourceProgram";
export const BPatch_sourceModule = "sourceModule";
export const BPatch_sourceFunction = "sourceFunction";
export const BPatch_sourceOuterLoop = "sourceOuterLoop";
export const BPatch_sourceLoop = "sourceLoop";
export const BPatch_sourceStatement = "sourceStatement";

export type BPatch_sourceType =
  | typeof BPatch_sourceUnknown
  | typeof BPatch_sourceProgram
  | typeof BPatch_sourceModule
  | typeof BPatch_sourceFunction
  | typeof BPatch_sourceOuterLoop
  | typeof BPatch_sourceLoop
  | typeof BPatch_sourceStatement;

export const BPatch_c = "c";
export const BPatch_cPlusPlus = "cPlusPlus";
export const BPatch_fortran = "fortran";
export const BPatch_assembly = "assembly";
export const BPatch_rust = "rust";
export const BPatch_go = "go";
export const BPatch_mixed = "mixed";
export const BPatch_unknownLanguage = "unknownLanguage";

export type BPatch_language =
  | typeof BPatch_c
  | typeof BPatch_cPlusPlus
  | typeof BPatch_fortran
  | typeof BPatch_assembly
  | typeof BPatch_rust
  | typeof BPatch_go
  | typeof BPatch_mixed
  | typeof BPatch_unknownLanguage;

/** The language of some compilation units. Assembly counts only if there is nothing else. */
export function languageOf(units: readonly { readonly language: Language }[]): BPatch_language {
  const languages = new Set(units.map(({ language }) => language));
  languages.delete("other");
  if (languages.size > 1) languages.delete("assembly");
  if (languages.size > 1) return BPatch_mixed;
  const [language = "other"] = languages;
  return language === "other" ? BPatch_unknownLanguage : language === "c++" ? BPatch_cPlusPlus : language;
}

/** A level of a program's structure: the image holds modules, and a module functions. */
export abstract class BPatch_sourceObj {
  getSrcType(): BPatch_sourceType {
    return BPatch_sourceUnknown;
  }

  /** The level below. */
  getSourceObj(): BPatch_sourceObj[] {
    return [];
  }

  /** The level above; null for an image. */
  getObjParent(): BPatch_sourceObj | null {
    return null;
  }

  getLanguage(): BPatch_language {
    return BPatch_unknownLanguage;
  }
}
