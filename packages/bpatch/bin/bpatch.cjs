#!/usr/bin/env node
require("./code-cache.cjs")(process.argv[2]);
require("../dist/bpatch.cjs");
