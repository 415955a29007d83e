import type { RegisterUse } from "../instruction.js";
import { UseCollector } from "../use-collector.js";
import type { Layout } from "./encoding/layout.js";
import { readLayout } from "./encoding/read-layout.js";
import { assumeAnyUse } from "./semantics/corrections.js";
import { collectFormUse } from "./semantics/form-semantics.js";
import { formOf } from "./semantics/forms.js";
import { collectIcedUse } from "./semantics/iced-semantics.js";

const total = new UseCollector();
const one = new UseCollector();

export function registerUse(layout: Layout, bytes: Uint8Array, start: number, end: number): RegisterUse {
  total.clear();
  for (let offset = start; offset < end; offset += layout.length) {
    one.clear();
    if (!readLayout(bytes, offset, layout)) {
      assumeAnyUse(layout, one);
      total.append(one);
      break;
    }
    const form = formOf(layout);
    if (form) collectFormUse(form, bytes, offset, layout, one);
    total.append(form ? one : uncommonUse(layout, bytes.subarray(offset, offset + layout.length)));
  }
  return total.result();
}

const MAX_REMEMBERED = 1 << 14;
const remembered = new Map<string, UseCollector>();

/** Asking iced costs microseconds, and vector code repeats a few encodings with different displacements. */
function uncommonUse(layout: Layout, bytes: Uint8Array): UseCollector {
  const { immediateOffset, displacementSize } = layout;
  let key = String(layout.wordSize);
  for (let at = 0; at < bytes.length; at++) {
    if (at < immediateOffset - displacementSize || at >= immediateOffset)
      key += String.fromCharCode(bytes[at]);
  }
  let use = remembered.get(key);
  if (!use) {
    if (remembered.size === MAX_REMEMBERED) remembered.clear();
    remembered.set(key, (use = new UseCollector()));
    collectIcedUse(bytes, layout, use);
  }
  return use;
}
