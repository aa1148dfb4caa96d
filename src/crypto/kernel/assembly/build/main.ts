/** `npm run build:kernel`: writes dist/kernel.wasm. */
import { mkdirSync, writeFileSync } from "node:fs";
import { compile } from "./compile.ts";

const dist = new URL("../../../../../dist/", import.meta.url);
mkdirSync(dist, { recursive: true });
writeFileSync(new URL("kernel.wasm", dist), compile({ traced: false }));
