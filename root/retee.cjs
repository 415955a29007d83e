#!/usr/bin/env node
require("bpatch/bin/retee.cjs");
