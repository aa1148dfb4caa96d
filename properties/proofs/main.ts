// `npm run prove`: translates the model, and checks every proof from nothing. It leaves the generated files
// in spec/proofs/build, to be read or stepped through.
import { mkdirSync, rmSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { loadModel } from "../model/quint.ts";
import { check, inOrder, requireClosed, requireCoq, writtenProofs } from "./coq.ts";
import { runsOf } from "./runs.ts";
import { translate } from "./translate.ts";

async function prove(): Promise<void> {
  const dir = fileURLToPath(new URL("../../spec/proofs/build", import.meta.url));
  requireCoq();
  rmSync(dir, { recursive: true, force: true });
  mkdirSync(dir);

  const model = await loadModel();
  await model.typecheck();
  const { types, files: translated } = translate(model.modules);
  const files = { ...writtenProofs(), ...translated, ...runsOf(model, types) };

  for (const name of inOrder(files, ["Theorems", ...Object.keys(files)])) {
    const start = performance.now();
    check(dir, name, files[name]);
    console.log(`${`${name}.v`.padEnd(16)} ${((performance.now() - start) / 1000).toFixed(1).padStart(5)} s`);
  }
  const theorems = requireClosed(dir, "Theorems", files.Theorems);
  console.log(`\nProved, with no axiom: ${theorems.join(", ")}.`);
}

await prove().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
