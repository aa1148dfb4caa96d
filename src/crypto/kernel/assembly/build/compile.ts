/** Compiles the kernel. */
import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { constantsModule } from "./constants.ts";
import { limbsModule } from "./limbs.ts";

const ASC = createRequire(import.meta.url).resolve("assemblyscript/bin/asc.js");

// Warning 112 is about passing vectors to the host, which only functions internal to the module would do.
// The hashes rely on -O3 to inline their rotations.
const OPTIONS = "--enable simd --runtime stub --use abort= --disableWarning 112".split(" ");

/**
 * The WebAssembly binary, built in a temporary copy of the sources to which the generated modules are added.
 * A `traced` binary is for the test of limb bounds, and is not optimised.
 */
export function compile({ traced }: { traced: boolean }): Uint8Array<ArrayBuffer> {
  const cwd = mkdtempSync(join(tmpdir(), "lara-kernel-"));
  try {
    cpSync(new URL("../", import.meta.url), cwd, { recursive: true });
    mkdirSync(join(cwd, "generated"));
    writeFileSync(join(cwd, "generated", "constants.ts"), constantsModule());
    writeFileSync(join(cwd, "generated", "limbs.ts"), limbsModule(traced));
    const command = [ASC, "index.ts", "--outFile", "kernel.wasm", traced ? "-O0" : "-O3", ...OPTIONS];
    execFileSync(process.execPath, command, { cwd, stdio: "inherit" });
    return readFileSync(join(cwd, "kernel.wasm"));
  } finally {
    rmSync(cwd, { recursive: true });
  }
}
