export type { Build, Compiler, Program } from "../builds/build.js";
export type { Target, TargetName } from "../builds/targets.js";
export { found, namesOf, only, times } from "./assertions.js";
export type { ErrorReport, Setting, StartOptions, TestContext } from "./context.js";
export type { Mutatee } from "./mutatee.js";
export { Skip } from "./skip.js";
export { addTo, assign, compare, element, param, plus, sequence, when, type Operand } from "./snippets.js";
export type { Catalogue, Mode, Test } from "./test.js";
