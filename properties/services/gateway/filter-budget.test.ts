import { EventEmitter } from "node:events";
import { expect, test } from "vitest";
import { filterBudget } from "../../../src/http/verifier/filter-budget.ts";
import { send } from "../../../src/http/verifier/middleware.ts";
import { reply } from "../../../src/http/verifier/replies.ts";
import { deployment } from "../../support/deployment.ts";
import { failureOf } from "../../support/failure.ts";

test("past the budget a filter gets 429, which a client takes as a reason to try later", async () => {
  const site = await deployment({ encoder: "bloom" });
  const alice = await site.client("alice");
  await site.client("bob", 6000);
  await site.ca.revoke("bob");
  await site.distribute();
  const [usual, tight] = [await site.verifier(), await site.verifier({ filterBudget: 1e-6 })];
  for (const { url } of [usual, usual, tight]) expect((await alice.fetch(url)).status).toBe(200);
  expect(await failureOf(alice.fetch(tight.url))).toMatchObject({
    _tag: "Unavailable",
    message: expect.stringContaining("429"),
  });
});

test("one address does not use up the others' budget, and small answers are free", () => {
  const ration = filterBudget(0.01);
  const filter = reply(200, new Uint8Array(150_000));
  expect(ration(filter, () => "192.0.2.1").status).toBe(200);
  expect(ration(filter, () => "192.0.2.1")).toMatchObject({
    status: 429,
    headers: { "retry-after": expect.stringMatching(/^[1-5]$/) },
  });
  expect(ration(reply(200, new Uint8Array(1000)), () => "192.0.2.1").status).toBe(200);
  // Two addresses share a group once in 4,096 times.
  expect(["192.0.2.2", "192.0.2.3"].map((address) => ration(filter, () => address).status)).toContain(200);
});

test("to ask and hang up costs the budget only what was sent", () => {
  const ration = filterBudget(1);
  const filter = reply(200, new Uint8Array(50_000_000));
  const unread = Object.assign(new EventEmitter(), { setHeader() {}, writeHead() {}, write: () => false });
  send(unread, ration(filter));
  expect(ration(filter).status).toBe(429);
  unread.emit("close");
  expect(ration(filter).status).toBe(200);
});
