import { join } from "node:path";
import { expect, test } from "vitest";
import { createClient } from "../../../src/library/client.ts";
import { deployment, EVENTUALLY } from "../../support/deployment.ts";
import { failureOf, tagOf } from "../../support/failure.ts";

test("a caller awaits a revocation at a verifier, whose logger hears of it and may throw", async () => {
  const site = await deployment();
  const wallet = join(site.home, "alice.wallet");
  await site.ca.enroll({ name: "alice", pseudonyms: 8, wallet });
  const lines = [];
  const log = (level) => (message) => {
    lines.push(`${level} ${message}`);
    throw new Error("a broken logger");
  };
  const verifier = await site.verifier({
    logger: { info: log("info"), warn: log("warn"), error: log("error") },
  });

  const { sequence } = await site.ca.revoke("alice");
  const waiting = verifier.waitForList(sequence);
  await site.ca.exportList(site.list);
  expect(await waiting).toEqual({ sequence, epoch: 1 });
  expect(await tagOf(createClient({ wallet }).fetch(verifier.url))).toBe("Revoked");
  expect(await verifier.waitForList(1)).toEqual({ sequence, epoch: 1 });
  await expect.poll(() => lines, EVENTUALLY).toContain(`info list ${sequence} (epoch 1) is in force`);
});

test("a wait ends with its signal, or with the verifier", async () => {
  const verifier = await (await deployment()).verifier();
  expect((await failureOf(verifier.waitForList(9, { signal: AbortSignal.timeout(1) }))).name).toBe(
    "TimeoutError",
  );
  expect(await tagOf(verifier.waitForList(undefined))).toBe("BadInput");
  const waiting = failureOf(verifier.waitForList(9));
  await verifier.close();
  expect((await waiting).message).toBe("the verifier has stopped");
});
