// Verifier replicas that share their nonces.
import { request } from "node:http";
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import * as Redacted from "effect/Redacted";
import { expect, onTestFinished, test, vi } from "vitest";
import { CHALLENGE_PATH } from "../../../src/http/routes.ts";
import { acquire } from "../../../src/library/scoped.ts";
import { NONCE_LIFETIME_MILLISECONDS, Nonces, openTicket, sealTicket } from "../../../src/verifier/nonces.ts";
import { type Retention, sharedNonces } from "../../../src/verifier/shared-nonces.ts";
import { shell } from "../../support/cli.ts";
import { deployment, EVENTUALLY, httpServer } from "../../support/deployment.ts";
import { flipBit } from "../../support/random.ts";
import { query } from "./server.ts";
import { serverForFile } from "./support.ts";

const server = serverForFile();

/** Two `lara verifier serve` processes behind a balancer that sends presentations to one, and all else to the other. */
async function balanced(env: Record<string, string>) {
  const { client, home } = await deployment();
  const presented: string[] = [];
  const origin = await httpServer((incoming, outgoing) => {
    const { method, headers } = incoming;
    if (headers.authorization) presented.push(headers.authorization);
    const to = replicas[headers.authorization ? 1 : 0];
    const onward = request(to.url + incoming.url, { method, headers }, (answer) =>
      answer.pipe(outgoing.writeHead(answer.statusCode ?? 502, answer.headers)),
    );
    incoming.pipe(onward);
  });
  const serve = `verifier serve --ca-key ca/ca.pub --list current.list --port 0 --origin ${origin} --state`;
  const replicas = await Promise.all(["a", "b"].map((state) => shell(env, home).serve(serve, state)));
  const statuses = (path: string, headers = {}) =>
    Promise.all(replicas.map(async ({ url }) => (await fetch(url + path, { headers })).status));
  return { alice: await client("alice"), origin, presented, replicas, statuses };
}

test("a handshake moves between replicas, a replay fails at both, and an outage is a 503 that passes", async () => {
  const { alice, origin, presented, replicas, statuses } = await balanced({
    LARA_DATABASE_URL: await server.database(),
  });
  for (let round = 0; round < 2; round++) expect((await alice.fetch(`${origin}/`)).status).toBe(200);
  expect(presented).toHaveLength(2);
  const replay = () => statuses("/", { authorization: presented[0] });
  expect(await replay()).toEqual([401, 401]);

  for (const manner of ["clean", "crash"] as const) {
    await server.stop(manner);
    expect(await replay()).toEqual([503, 503]);
    await expect.poll(() => statuses(CHALLENGE_PATH), EVENTUALLY).toEqual([503, 503]);
    await server.start();
    await expect.poll(() => statuses(CHALLENGE_PATH), EVENTUALLY).toEqual([401, 401]);
    expect(await replay()).toEqual([401, 401]);
    expect((await alice.fetch(`${origin}/`)).status).toBe(200);
  }
  for (const { output } of replicas) {
    expect(output.stderr).toMatch(/refusing every request[\s\S]*answers again/);
    expect(output.stderr).not.toContain(server.password);
  }
});

test("the control: replicas with no database refuse a handshake that moves", async () => {
  const { alice, origin, presented } = await balanced({});
  await expect(alice.fetch(`${origin}/`)).rejects.toThrow();
  expect(presented).not.toEqual([]);
});

async function replica(url: string, retention?: Retention) {
  const built = await acquire(Layer.build(sharedNonces(url, retention)));
  onTestFinished(built.close);
  const nonces = Context.get(built.value, Nonces);
  return {
    issue: () => Effect.runPromise(nonces.issue),
    redeem: (nonce: Uint8Array) => Effect.runPromise(nonces.redeem(nonce)),
  };
}

const spentIn = async (url: string) => (await query(url, "SELECT 1 FROM lara_nonces_v1.spent")).length;

test("of many who race with one nonce, one wins; a challenge stores nothing", async () => {
  const url = await server.database();
  const replicas = await Promise.all([url, url, url].map((same) => replica(same)));
  const nonces = await Promise.all(Array.from({ length: 20 }, (_, index) => replicas[index % 3].issue()));
  expect(await spentIn(url)).toBe(0);
  for (const nonce of nonces) {
    expect(await replicas[0].redeem(flipBit(nonce, 77))).toBe(false);
    const verdicts = await Promise.all([...replicas, ...replicas].map(({ redeem }) => redeem(nonce)));
    expect(verdicts.filter(Boolean)).toHaveLength(1);
  }

  // The control: the row is all that stands in a replay's way.
  await query(url, "DELETE FROM lara_nonces_v1.spent");
  expect(await replicas[1].redeem(nonces[0])).toBe(true);
  expect(await (await replica(await server.database())).redeem(nonces[1])).toBe(false);
});

test.each([
  ["clean", true],
  ["crash", false],
] as const)("after a %s restart a spent nonce stays spent; an open one is good: %s", async (manner, good) => {
  const { issue, redeem } = await replica(await server.database());
  const [spent, open] = [await issue(), await issue()];
  expect(await redeem(spent)).toBe(true);
  await server.stop(manner);
  await expect(redeem(open)).rejects.toMatchObject({ _tag: "Unavailable" });
  await server.start();

  await vi.waitFor(async () => expect(await redeem(await issue())).toBe(true), EVENTUALLY);
  expect([await redeem(spent), await redeem(open)]).toEqual([false, good]);
});

test("a store that does not answer is refused too", async () => {
  const url = await server.database();
  const { issue, redeem } = await replica(url);
  const nonce = await issue();
  const hold = "DO $$ BEGIN LOCK lara_nonces_v1.spent; PERFORM pg_sleep(600); END $$";
  const held = query(url, hold).catch(() => {});
  const holder = "FROM pg_stat_activity WHERE wait_event = 'PgSleep'";
  await expect.poll(() => query(url, `SELECT 1 ${holder}`), EVENTUALLY).toHaveLength(1);
  await expect(redeem(nonce)).rejects.toThrow("silent");
  await query(url, `SELECT pg_cancel_backend(pid) ${holder}`);
  await held;
  await vi.waitFor(async () => expect(await redeem(await issue())).toBe(true), EVENTUALLY);
});

test("nonces age by the database's clock, and by no replica's", async () => {
  const url = await server.database();
  onTestFinished(() => void vi.useRealTimers());
  vi.useFakeTimers({ toFake: ["Date"], now: 0 });
  const { issue, redeem } = await replica(url);
  const nonce = await issue();
  vi.setSystemTime("2170-01-01");
  expect(await redeem(nonce)).toBe(true);

  const key = Redacted.make((await query(url, "SELECT key FROM lara_nonces_v1.state"))[0].key as Uint8Array);
  const { issued } = openTicket(key, nonce) ?? expect.unreachable();
  const aged = (age: number) => redeem(sealTicket(key, { serial: 1, issued: issued - age }));
  expect([await aged(1), await aged(NONCE_LIFETIME_MILLISECONDS + 1)]).toEqual([true, false]);
});

test("the table keeps to its capacity, and a nonce that it forgets stays spent", async () => {
  const url = await server.database();
  const { issue, redeem } = await replica(url);
  const nonces = await Promise.all(Array.from({ length: 30 }, issue));
  for (const nonce of nonces) expect(await redeem(nonce)).toBe(true);

  await replica(url, { capacity: 10, sweepMilliseconds: 20 });
  await expect.poll(() => spentIn(url), EVENTUALLY).toBeLessThanOrEqual(10);
  for (const nonce of nonces) expect(await redeem(nonce)).toBe(false);
  await vi.waitFor(async () => expect(await redeem(await issue())).toBe(true), EVENTUALLY);
});

test("beside a CA, a verifier needs only a schema of its own", async () => {
  const caUrl = await server.database();
  await deployment({ databaseUrl: caUrl });
  const database = new URL(caUrl).pathname.slice(1);
  await query(server.urlOf("admin", database), "CREATE ROLE gate LOGIN");
  await query(server.urlOf("admin", database), "CREATE SCHEMA lara_nonces_v1 AUTHORIZATION gate");

  const url = server.urlOf("gate", database);
  const { issue, redeem } = await replica(url);
  expect(await redeem(await issue())).toBe(true);
  await expect(query(url, "SELECT * FROM lara_ca.clients")).rejects.toThrow("permission denied");
});
