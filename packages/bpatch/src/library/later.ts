import { createRequire } from "node:module";

/** Loads a module at the moment that it is needed. An import would cost every run the time that loading it takes. */
export const loadNow = <Module>(name: string): Module => createRequire(import.meta.url)(name) as Module;
