import { execFile } from "node:child_process";
import type { ServerResponse } from "node:http";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { httpServer } from "../../support/deployment.ts";
import { scaled } from "../../support/depth.ts";
import { scene } from "./scene.ts";
import { witnessVerifier } from "./witness.ts";

const CLIENT = new URL("../../../dist/library/client.js", import.meta.url).href;

// A command's one request would seldom meet another's, so each process makes many, four at a time, once
// both have started.
const SPENDER = `
  import { createClient } from ${JSON.stringify(CLIENT)};
  const [wallet, url, barrier, each] = process.argv.slice(1);
  const client = createClient({ wallet });
  await (await fetch(barrier)).text();
  await Promise.all([1, 2, 3, 4].map(async () => {
    for (let i = 0; i < each; i++) await (await client.fetch(url)).text();
  }));`;

test("two processes that spend from one wallet at once never share a pseudonym", async () => {
  const each = scaled(10, 100);
  const total = 2 * 4 * each;
  const at = await scene(["alice"], { pseudonyms: total });
  const { url, heard, expectNoReuse } = await witnessVerifier(at);
  const waiting: ServerResponse[] = [];
  const barrier = await httpServer((_, response) => {
    if (waiting.push(response) === 2) for (const held of waiting) held.end();
  });

  const args = ["--input-type=module", "--eval", SPENDER, at.path("alice.wallet"), url, barrier, `${each}`];
  await Promise.all([1, 2].map(() => promisify(execFile)(process.execPath, args)));

  expect(heard.pseudonyms).toHaveLength(total);
  expectNoReuse();
  expect(await at.run(`client get --wallet alice.wallet ${url}`)).toMatchObject({ code: 5 });
});
