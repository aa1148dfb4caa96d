// Preloaded, it gives Alpine's answers to the three questions by which packages choose a binary.
const fs = require("node:fs");

const { existsSync, readFileSync } = fs;
fs.existsSync = (path) => path === "/etc/alpine-release" || existsSync(path);
fs.readFileSync = (path, ...rest) => (path === "/usr/bin/ldd" ? "musl" : readFileSync(path, ...rest));
process.report.getReport = () => ({ header: {} });
