// Runs a `lara` command inside the test's process, at a small part of the cost of starting one.
import * as NodeServices from "@effect/platform-node/NodeServices";
import * as Console from "effect/Console";
import * as Command from "effect/cli/Command";
import * as Effect from "effect/Effect";
import * as Logger from "effect/Logger";
import { lara } from "../../src/cli/lara.ts";
import { Crypto } from "../../src/crypto/crypto.ts";
import { nodeCrypto } from "../../src/crypto/node.ts";

/** Returns what the command reported and logged, or rejects with its error. Run one at a time. */
export async function inline(dir: string, words: string): Promise<string> {
  const lines: unknown[] = [];
  const keep = (line: unknown) => lines.push(line);
  const home = process.cwd();
  process.chdir(dir);
  await Command.runWith(lara, { version: "" })(words.split(" "))
    .pipe(
      Effect.provideService(Crypto, nodeCrypto),
      Effect.provideService(Console.Console, { ...console, log: keep, error: keep }),
      Effect.provide([NodeServices.layer, Logger.layer([Logger.make(({ message }) => keep(message))])]),
      Effect.runPromise,
    )
    .finally(() => process.chdir(home));
  return lines.join("\n");
}
