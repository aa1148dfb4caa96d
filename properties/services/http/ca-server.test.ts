// What the CA's server says to those who ask wrongly or too much. Other peers call from 127.0.0.x.

import { once } from "node:events";
import { connect } from "node:net";
import { describe, expect, onTestFinished, test } from "vitest";
import { CA_CONNECTIONS } from "../../../src/http/ca/connections.ts";
import { CA_BUDGETS } from "../../../src/http/ca/strangers.ts";
import { SERVER_LIMITS } from "../../../src/http/listen.ts";
import { openAuthority } from "../../../src/library/index.ts";
import { EVENTUALLY } from "../../support/deployment.ts";
import { failureOf } from "../../support/failure.ts";
import { ask, served } from "../../support/served.ts";
import { sendRaw } from "../../support/tap.ts";

const BYTES = { "content-type": "application/octet-stream" };
const post = (headers) => ({ method: "POST", headers });
const times = (count, run) => Promise.all(Array.from({ length: count }, run));
const statuses = (answers) => answers.map(({ status }) => status).sort();

/** Changes some limits until the running test ends. */
function override(limits, changes) {
  const usual = { ...limits };
  Object.assign(limits, changes);
  onTestFinished(() => void Object.assign(limits, usual));
}

test("every refusal is JSON that the OpenAPI document declares, and no cache may keep any answer", async () => {
  const { url, token, stop } = await served();
  const { paths } = await (await fetch(`${url}/openapi.json`)).json();
  const order = { authorization: `Bearer ${token}`, "content-type": "application/json" };
  const chunked = { "transfer-encoding": "chunked" };

  for (const [status, says, path, options, body] of [
    [400, "after", "/list?after=soon"],
    [400, "limit", "/admin/log", { headers: order }],
    [400, "application", "/grant", post(BYTES), new Uint8Array(200)],
    [400, "application", "/grant", post(BYTES)],
    [400, "JSON", "/admin/revoke", post(order), "{"],
    [400, "names", "/admin/revoke", post(order), '{"names":7}'],
    [401, "token", "/admin/status"],
    [404, "no such route", "/"],
    [404, "no such route", "/constructor"],
    [404, "no such route", "/%E0%A4%A"],
    [405, "POST", "/grant"],
    [405, "GET, HEAD", "/list", { method: "DELETE" }],
    [413, "longer", "/grant", post(BYTES), new Uint8Array(257)],
    [413, "longer", "/grant", post({ ...BYTES, ...chunked }), new Uint8Array(10_000)],
    [415, "application/octet-stream", "/grant", post({ "content-type": "text/plain" }), "hello"],
    [415, "application/json", "/admin/revoke", post({ ...order, "content-type": "text/csv" }), "alice"],
  ]) {
    const answer = await ask(url + path, options, body);
    expect(answer, path).toMatchObject({
      status,
      headers: { "content-type": "application/json", "cache-control": "no-store" },
    });
    const error = status === 401 ? "Unauthorized" : "BadInput";
    expect(JSON.parse(answer.text)).toEqual({ error, message: expect.stringContaining(says) });
    if (status === 405) expect(answer.headers.allow).toBe(says);
    else if (status !== 404) {
      const { responses } = paths[path.split("?")[0]][options?.method?.toLowerCase() ?? "get"];
      expect(responses[status]?.content, `${path} ${status}`).toHaveProperty(["application/json"]);
    }
  }

  const challenge = async (headers) =>
    (await ask(`${url}/admin/status`, { headers })).headers["www-authenticate"];
  expect(await challenge({})).toBe('Bearer realm="lara-ca"');
  expect(await challenge({ authorization: "Bearer no" })).toBe(
    'Bearer realm="lara-ca", error="invalid_token"',
  );

  const waiting = ask(`${url}/list?after=1`);
  const answers = [];
  for (const path of ["/list", "/list/", "/health", "/openapi.json"]) answers.push(await ask(url + path));
  answers.push(await ask(`${url}/grant`, { method: "OPTIONS" }));
  await stop();
  answers.push(await waiting);
  expect(statuses(answers)).toEqual([200, 200, 200, 200, 204, 204]);
  for (const { headers } of answers) expect(headers["cache-control"]).toBe("no-store");
});

test("with a port for the administrator, the public port takes no order, even with the token", async () => {
  override(CA_BUDGETS, { lists: { perSecond: 1, burst: 1 } });
  const { url, adminUrl, token, remote, home } = await served({}, { adminPort: true });
  const lost = await openAuthority({ url, token });
  expect((await failureOf(lost.publish())).message).toContain("administrator's port");
  await remote.enrol({ name: "alice", wallet: `${home}/alice`, pseudonyms: 1 });
  expect(await remote.revoke("alice")).toMatchObject({ sequence: 2 });
  expect((await ask(`${adminUrl}/admin/status`)).status).toBe(401);
  expect(statuses(await times(3, () => ask(`${adminUrl}/list`)))).toEqual([200, 200, 200]);
});

describe.skipIf(process.platform !== "linux")("past a budget", () => {
  const elsewhere = { localAddress: "127.0.0.2" };

  test("downloads get 429, but not another peer, nor a verifier that was waiting", async () => {
    override(CA_BUDGETS, { lists: { perSecond: 1, burst: 2.5 * 2 ** 20 } });
    const { url, ca } = await served();
    const waiting = ask(`${url}/list?after=1`);
    const flood = await times(8, () => ask(`${url}/list`));
    expect(statuses(flood)).toEqual([200, 200, 200, 429, 429, 429, 429, 429]);
    const refused = flood.find(({ status }) => status === 429);
    expect(Number(refused.headers["retry-after"])).toBeGreaterThan(1000);
    expect(JSON.parse(refused.text).error).toBe("Unavailable");

    await ca.publish();
    expect([(await waiting).status, (await ask(`${url}/list`, elsewhere)).status]).toEqual([200, 200]);
  });

  test("strangers' applications get 429, and a member among them still enrols", async () => {
    override(CA_BUDGETS, { refusals: { perSecond: 1e-6, burst: 1.5 } });
    const { url, ca, newcomer } = await served();
    const apply = (options) => ask(`${url}/grant`, { ...post(BYTES), ...options }, new Uint8Array(200));
    expect([(await apply()).status, (await apply()).status]).toEqual([400, 400]);
    const flood = times(20, () => apply());
    const invitation = await ca.invite({ name: "alice", pseudonyms: 2 });
    expect(await newcomer("alice").enrol(url, invitation)).toMatchObject({ remaining: 2 });
    expect(new Set(statuses(await flood))).toEqual(new Set([429]));
    expect((await apply(elsewhere)).status).toBe(400);
  });

  test("a member's grants get 429, and another has a budget of its own", async () => {
    override(CA_BUDGETS, { certificates: { perSecond: 1e-3, burst: 3000 } });
    const site = await served();
    const [alice, bob] = [await site.client("alice", 1), await site.client("bob", 1)];
    await alice.renew(site.url, 2);
    await alice.renew(site.url, 3);
    expect(await failureOf(alice.renew(site.url, 4))).toMatchObject({
      _tag: "Unavailable",
      message: expect.stringMatching(/too many pseudonyms.*try again in \d+ s/),
    });
    const together = await Promise.allSettled([2, 3, 4, 5].map((want) => bob.renew(site.url, want)));
    expect(together.filter(({ status }) => status === "fulfilled")).toHaveLength(2);
  });

  test("a verifier whose address is full of long polls still gets its list", async () => {
    override(CA_CONNECTIONS, { each: 0 });
    const { url, ca } = await served();
    await ca.publish();
    const answers = await Promise.all([1, 2].map((after) => ask(`${url}/list?after=${after}`)));
    expect(answers.map(({ status }) => status)).toEqual([200, 429]);
  });

  test("requests that were pipelined and abandoned hold no share", async () => {
    override(CA_CONNECTIONS, { each: 4 });
    const { url } = await served();
    const get = (path, connection = "keep-alive") =>
      `GET ${path} HTTP/1.1\r\nHost: x\r\nConnection: ${connection}\r\n\r\n`;
    expect(await sendRaw(url, get("/list?after=9") + get("/list?after=9").repeat(40))).toBe("");
    const answers = await sendRaw(url, get("/health").repeat(9) + get("/health", "close"));
    expect(answers.match(/HTTP\/1.1 \d+/g)).toEqual(Array(10).fill("HTTP/1.1 200"));
  });

  test("long polls get 429, but not a peer that has few", async () => {
    override(CA_CONNECTIONS, { served: 3, each: 2, few: 1 });
    const { url, remote } = await served();
    const ends = [];
    const poll = (host) =>
      ask(`${url}/list?after=1`, { localAddress: `127.0.0.${host}` }).then(({ status }) => ends.push(status));
    const polls = [1, 1, 1, 1, 2, 2, 2].map(poll);
    await expect.poll(() => ends, EVENTUALLY).toEqual([429, 429, 429, 429]);
    expect((await ask(`${url}/health`, { localAddress: "127.0.0.3" })).status).toBe(200);
    await remote.publish();
    await Promise.all(polls);
    expect(ends.slice(4)).toEqual([200, 200, 200]);
  });
});

test.each([
  [16, "answered"],
  // Control: a port that never makes room.
  [1000, "Unavailable"],
])("silent connections fill a port that keeps %i, and the administrator is %s", async (total, end) => {
  override(SERVER_LIMITS, { maxConnections: 17, headersTimeout: 100_000 });
  override(CA_CONNECTIONS, { total });
  const { url, remote } = await served();
  const sockets = [];
  // One at a time, since the listener's backlog is as small as its limit.
  while (sockets.length < 40) {
    const socket = connect(Number(new URL(url).port), "127.0.0.1").on("error", () => {});
    sockets.push(socket.resume());
    await once(socket, "connect");
  }
  await expect
    .poll(() => sockets.filter(({ closed }) => closed).length, EVENTUALLY)
    .toBeGreaterThanOrEqual(40 - 17);
  const heard = await remote.publish().then(
    () => "answered",
    ({ _tag }) => _tag,
  );
  for (const socket of sockets) socket.destroy();
  expect(heard).toBe(end);
});
