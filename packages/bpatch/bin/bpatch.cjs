#!/usr/bin/env node
require("../dist/bpatch.cjs");
