#!/usr/bin/env node
require("../dist/runTests.cjs");
