#!/usr/bin/env node
const { join } = require("node:path");

require("./code-cache.cjs")(join(__dirname, "../dist/bpatch.cjs"), process.argv[2]);
