import { test } from "uvu";
import * as assert from "uvu/assert";
import { fuzz } from "./mutation.js";

test("damaged DWARF gives answers or a FormatError", () => assert.ok(fuzz(1000, 1) > 250));

test.run();
