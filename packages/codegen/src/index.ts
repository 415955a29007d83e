export { PatchError, type Place, placeKey } from "./patch/place.js";
export * from "./emit/index.js";
export * from "./snippet/index.js";
