module.exports = require("bpatch");
