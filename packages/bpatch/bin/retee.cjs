#!/usr/bin/env node
require("../dist/retee.cjs");
