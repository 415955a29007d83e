import { BPatch_function, BPatch_image, BPatch_module, BPatch_object, BPatch_point } from "../image/index.js";
import { BPatch_process, BPatch_thread } from "../process/index.js";
import { BPatch_variableExpr } from "../snippets/index.js";
import { BPatch_type } from "../types/index.js";
import { formatAddress } from "./arguments.js";

function describe<T>(
  type: { readonly prototype: T },
  name: string,
  text: (value: T) => string | number,
): void {
  const value = function (this: T) {
    return `${name} { ${text(this)} }`;
  };
  Object.defineProperty(type.prototype, Symbol.for("nodejs.util.inspect.custom"), {
    value,
    configurable: true,
  });
}

/** Makes `console.log` show what each handle stands for, and not all that it can reach. */
export function describeHandles(): void {
  describe(BPatch_process, "BPatch_process", (app) => app.getPid());
  describe(BPatch_thread, "BPatch_thread", (thread) => thread.getLWP());
  describe(BPatch_image, "BPatch_image", (image) => image.memory.objects().at(0)?.path ?? "");
  describe(BPatch_object, "BPatch_object", (object) => object.pathName());
  describe(BPatch_module, "BPatch_module", (module) => module.getName());
  describe(BPatch_function, "BPatch_function", (fn) => `${fn.getName()} at ${formatAddress(fn.address)}`);
  describe(BPatch_point, "BPatch_point", (point) => `${point.getPointType()} ${String(point)}`);
  describe(BPatch_variableExpr, "BPatch_variableExpr", (each) =>
    `${String(each.getType())} ${each.getName()}`.trim(),
  );
  describe(BPatch_type, "BPatch_type", String);
}
