import { writeFileSync } from "node:fs";
import { FILES, pathOf, render } from "./files.ts";

for (const name of Object.keys(FILES) as Array<keyof typeof FILES>) writeFileSync(pathOf(name), render(name));
