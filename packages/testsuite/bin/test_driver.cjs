#!/usr/bin/env node
require("../dist/test_driver.cjs");
