import { createHash } from "node:crypto";
import { gunzipSync, gzipSync } from "node:zlib";

const words = Array.from({ length: 50_000 }, (_, index) => ((index * 7919) % 10_007).toString(36)).sort();
const text = gunzipSync(gzipSync(JSON.stringify(words))).toString();
await new Promise((resolve) => setTimeout(resolve, 1));
console.log(createHash("sha256").update(text).digest("hex"), text.match(/"z\w"/g).length, 7n ** 77n);
