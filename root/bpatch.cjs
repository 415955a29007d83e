#!/usr/bin/env node
require("bpatch/bin/bpatch.cjs");
