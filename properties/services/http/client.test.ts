import { describe, expect, test } from "vitest";
import { AUDIT_PATH, CHALLENGE_PATH } from "../../../src/http/routes.ts";
import { createClient, startVerifier } from "../../../src/library/index.ts";
import { deployment, EVENTUALLY } from "../../support/deployment.ts";
import { failureOf, tagOf } from "../../support/failure.ts";

const stepOf = ({ url }) =>
  url === CHALLENGE_PATH ? "challenge" : url.startsWith(AUDIT_PATH) ? "audit" : "request";
const spent = async (client) => (await client.status()).epochs[0].spent;

describe("when the list changes mid-handshake", () => {
  async function changingBefore(step) {
    const site = await deployment();
    const alice = await site.client("alice");
    const seen = [];
    const verifier = await site.verifier({ grace: 0 }, async (request, response) => {
      response.on("finish", () => seen.push(`${stepOf(request)} ${response.statusCode}`));
      if (stepOf(request) === step && verifier.list()?.sequence === 1)
        await site.ca.publish().then(site.distribute);
    });
    return { alice, seen, posting: alice.fetch(verifier.url, { method: "POST", body: "once" }) };
  }

  test("before the audit, the client starts again with a fresh pseudonym", async () => {
    const { alice, seen, posting } = await changingBefore("audit");
    expect((await posting).status).toBe(200);
    expect(seen.join()).toBe("challenge 401,audit 409,challenge 401,audit 200,request 200");
    expect(await spent(alice)).toBe(2);
  });

  test("after the request has left, the attempt ends", async () => {
    const { alice, seen, posting } = await changingBefore("request");
    expect(await tagOf(posting)).toBe("Unavailable");
    expect(seen.join()).toBe("challenge 401,audit 200,request 401");
    expect(await spent(alice)).toBe(1);
  });

  test("for ever, the client gives up after three pseudonyms", async () => {
    const site = await deployment();
    const alice = await site.client("alice");
    const verifier = await site.verifier(
      { grace: 0 },
      (request) => stepOf(request) === "audit" && site.ca.publish().then(site.distribute),
    );
    expect(await tagOf(alice.fetch(verifier.url))).toBe("Unavailable");
    expect(await spent(alice)).toBe(3);
  });
});

test("nothing carries over from one authentication to the next", async () => {
  const site = await deployment();
  const alice = await site.client("alice");
  const [sockets, names] = [new Set(), new Set()];
  const verifier = await site.verifier({}, (request, response) => {
    sockets.add(request.socket);
    for (const name of Object.keys(request.headers)) names.add(name);
    response.setHeader("set-cookie", "tag=1").setHeader("etag", '"tag"');
  });
  const bodies = [
    await (await alice.fetch(verifier.url)).text(),
    await (await alice.fetch(verifier.url)).text(),
  ];
  expect(bodies[0]).not.toBe(bodies[1]);
  expect(sockets.size).toBe(2);
  expect([...names].sort()).toEqual(["authorization", "connection", "host"]);
});

test("a stream is sent as it comes, and its failure breaks the request off", async () => {
  const site = await deployment();
  const alice = await site.client("alice");
  let [received, whole] = ["", undefined];
  const verifier = await site.verifier({}, (request) => {
    if (stepOf(request) !== "request") return undefined;
    request
      .on("data", (data) => {
        received += data;
      })
      .on("close", () => {
        whole = request.complete;
      });
    return new Promise(() => {});
  });
  async function* body() {
    yield Buffer.from("first");
    await expect.poll(() => received, EVENTUALLY).toBe("first");
    throw new Error("the disk failed");
  }
  const failure = await failureOf(alice.fetch(verifier.url, { method: "PUT", body: body(), duplex: "half" }));
  expect(failure.message).toContain("the disk failed");
  await expect.poll(() => whole, EVENTUALLY).toBe(false);
});

describe("a hostile verifier cannot make a client hang or download without bound", () => {
  const never = () => new Promise(() => {});
  const flood = (response) => {
    const more = () => response.write(Buffer.alloc(1 << 16), (error) => error || more());
    more();
  };
  const trickle = (response) => {
    const timer = setInterval(() => response.write("."), 50);
    response.on("close", () => clearInterval(timer));
  };
  const redirect = (response) => response.writeHead(307, { location: "/elsewhere" }).end();
  const upgrade = (response) => response.writeHead(101, { connection: "upgrade", upgrade: "x" }).end();

  test.each([
    ["challenge", "silence", () => {}, { stepTimeout: 0.3 }, "Unavailable", "took more than"],
    ["challenge", "a redirect", redirect, {}, "VerifierMisbehaved", "status 307"],
    ["challenge", "an upgrade", upgrade, {}, "Unavailable", "no answer"],
    ["challenge", "a flood", flood, {}, "VerifierMisbehaved", "status 200"],
    ["audit", "a flood", flood, {}, "VerifierMisbehaved", "too long"],
    ["audit", "a trickle", trickle, { stepTimeout: 1 }, "Unavailable", "took more than"],
    ["request", "a flood", flood, { maxBytes: 1e6 }, "Unavailable", "more than 1000000 bytes"],
    ["request", "a trickle", trickle, { maxTime: 0.3 }, "Unavailable", "took more than"],
  ])("%s: %s", async (step, _name, act, limits, _tag, cause) => {
    const site = await deployment();
    const alice = await site.client("alice", 4, limits);
    const verifier = await site.verifier({}, (request, response) => {
      if (stepOf(request) !== step) return undefined;
      act(response);
      return never();
    });
    const failure = await failureOf(alice.fetch(verifier.url).then((response) => response.arrayBuffer()));
    expect(failure).toMatchObject({ _tag, message: expect.stringContaining(cause) });
    expect((await alice.status()).revoked).toBe(false);
  });
});

test("a mistaken origin is named", async () => {
  const site = await deployment();
  const alice = await site.client("alice");
  const verifier = await site.verifier({ origin: "https://service.example" });
  expect((await failureOf(alice.fetch(verifier.url))).message).toContain(
    'its origin is "https://service.example"',
  );
});

test("client and verifier each refuse the ed25519 suite unless told", async () => {
  const site = await deployment({ suite: "ed25519", unsafe: true });
  const [alice, bob] = [await site.client("alice"), await site.client("bob")];
  const verifier = await site.verifier();
  await site.ca.revoke("bob").then(site.distribute);
  expect((await alice.fetch(verifier.url)).status).toBe(200);
  expect(await tagOf(bob.fetch(verifier.url))).toBe("Revoked");

  expect((await failureOf(createClient({ wallet: alice.wallet }).fetch(verifier.url))).message).toContain(
    "`unsafe`",
  );
  const started = startVerifier({ caKey: site.caKey, list: site.list, origin: verifier.url });
  expect((await failureOf(started)).message).toContain("`unsafe`");
});
