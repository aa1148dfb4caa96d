import { readFileSync } from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import * as Effect from "effect/Effect";
import { build } from "esbuild";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import {
  BadInput,
  createClient,
  OutOfPseudonyms,
  openAuthority,
  scopedAuthority,
  scopedVerifier,
  startVerifier,
  Unavailable,
  VerifierMisbehaved,
} from "../../../src/library/index.ts";
import { shell } from "../../support/cli.ts";
import { deployment, EVENTUALLY, httpServer } from "../../support/deployment.ts";

describe("with Promises", () => {
  test("failures are instances of the exported errors", async () => {
    const { client, verifier, ca, home, caKey } = await deployment();
    const [alice, { url }] = [await client("alice", 1), await verifier()];
    const ordinary = await httpServer((_, response) => response.end());

    await expect(alice.fetch("/relative")).rejects.toBeInstanceOf(BadInput);
    await expect(alice.fetch(ordinary)).rejects.toBeInstanceOf(VerifierMisbehaved);
    const down = await httpServer((_request, response) => response.writeHead(503).end());
    await expect(alice.fetch(down)).rejects.toBeInstanceOf(Unavailable);
    await (await alice.fetch(url)).text();
    await expect(alice.fetch(url)).rejects.toBeInstanceOf(OutOfPseudonyms);
    await expect(createClient({ wallet: join(home, "none") }).status()).rejects.toBeInstanceOf(BadInput);
    await expect(ca.revoke("nobody")).rejects.toBeInstanceOf(BadInput);
    await expect(openAuthority({ dir: home })).rejects.toBeInstanceOf(BadInput);
    await expect(startVerifier({ caKey, origin: url })).rejects.toBeInstanceOf(BadInput);
  });

  test("a signal aborts before, during and after the handshake, with its own reason", async () => {
    const { client, verifier } = await deployment();
    const alice = await client("alice");
    const reason = new Error("never mind");
    const [during, after] = [new AbortController(), new AbortController()];
    const { url } = await verifier({}, (request) => {
      if (request.url === "/during") during.abort(reason);
    });
    const endless = await verifier({}, (request, response) => {
      if (request.url === "/after") response.write("a body that never ends");
    });

    await expect(alice.fetch(url, { signal: AbortSignal.abort(reason) })).rejects.toBe(reason);
    expect(await alice.status()).toMatchObject({ remaining: 16 });
    await expect(alice.fetch(new Request(`${url}/during`, during))).rejects.toBe(reason);
    const response = await alice.fetch(`${endless.url}/after`, { signal: after.signal });
    after.abort(reason);
    await expect(response.text()).rejects.toBe(reason);
  });

  test("a client enrols and renews at a route that calls `grant`", async () => {
    const { ca, home, verifier } = await deployment();
    const site = await httpServer(async (request, response) => {
      expect(request.url).toBe("/members/grant");
      response.end(await ca.grant(await buffer(request)));
    });
    const bob = createClient({ wallet: join(home, "bob.wallet") });
    const invitation = await ca.invite({ name: "bob", pseudonyms: 2 });

    expect(await bob.enrol(`${site}/members`, invitation)).toMatchObject({ name: "bob", remaining: 2 });
    expect(await bob.renew(`${site}/members`, 5)).toMatchObject({ remaining: 5 });
    expect(await (await bob.fetch((await verifier()).url)).json()).toMatchObject({ authenticated: true });
    await expect(ca.grant(new Uint8Array(10))).rejects.toMatchObject({ _tag: "Invalid" });
  });

  test("a running CA takes the same orders as a directory", async () => {
    const { dir, home, verifier } = await deployment();
    const { url } = await shell().serve("ca serve --port 0 --standby 0 --threads 0 --dir", dir);
    const ca = await openAuthority({ url, token: readFileSync(join(dir, "admin.token"), "utf8") });
    onTestFinished(() => ca.close());
    const guard = await verifier({ list: undefined, ca: url, state: join(home, "state") });

    const wallet = join(home, "carol.wallet");
    await ca.enrol({ name: "carol", wallet, pseudonyms: 4 });
    const { pseudonym } = await (await createClient({ wallet }).fetch(guard.url)).json();
    expect(await ca.trace(pseudonym)).toEqual({ name: "carol", revoked: false, epoch: 1 });
    expect(await ca.revoke("carol")).toMatchObject({ sequence: 2, tokens: 4 });
    expect(await ca.publish(10)).toMatchObject({ sequence: 11 });
    expect(await ca.rollover()).toMatchObject({ epoch: 2 });
    await expect.poll(() => guard.list(), EVENTUALLY).toEqual({ sequence: 12, epoch: 2 });
    expect(await ca.rotate()).toBe(4);
    expect(await ca.log(1)).toMatchObject([{ action: "rotate" }]);
    await ca.exportList(join(home, "remote.list"));
    expect(readFileSync(join(home, "remote.list"))).toHaveLength((await ca.status()).list.bytes);

    const stranger = await openAuthority({ url, token: "wrong" });
    await expect(stranger.status()).rejects.toThrow("refused the token");
  });

  test("a verifier logs to standard error, and leaves standard output to its host", async () => {
    const [out, error] = (["log", "error"] as const).map((name) => vi.spyOn(console, name).mockReturnValue());
    onTestFinished(() => void vi.restoreAllMocks());
    await (await deployment()).verifier();
    expect(error.mock.calls.join()).toContain("list 1 (epoch 1) is in force");
    expect(out).not.toHaveBeenCalled();
  });
});

describe("with Effect", () => {
  test("a revocation is a typed failure", async () => {
    const { dir, caKey, list, ca, client } = await deployment();
    const alice = (await client("alice")).effect;

    const program = Effect.gen(function* () {
      const origin = yield* Effect.promise(() =>
        httpServer((request, response) => guard.middleware(request, response, () => response.end())),
      );
      const guard = yield* scopedVerifier({ caKey, list, origin });
      const visit = alice.fetch(origin).pipe(
        Effect.map(({ status }) => status),
        Effect.catchTag("Revoked", () => Effect.succeed("revoked")),
      );

      const before = yield* visit;
      const { sequence } = yield* (yield* scopedAuthority({ dir, threads: 0 })).revoke(["alice"]);
      yield* Effect.promise(() => ca.exportList(list));
      yield* Effect.repeat(Effect.sleep(20), { until: () => guard.list()?.sequence === sequence });
      return [before, yield* visit, (yield* alice.status).revoked];
    });
    expect(await Effect.runPromise(Effect.scoped(program))).toEqual([200, "revoked", true]);
  });

  test("an effect does nothing until it runs, and spends a new pseudonym each time", async () => {
    const { client, verifier } = await deployment();
    const alice = await client("alice", 4);
    const visit = Effect.flatMap(alice.effect.fetch((await verifier()).url), (response) =>
      Effect.promise(() => response.text()),
    );
    expect(await alice.status()).toMatchObject({ remaining: 4 });
    const bodies = await Effect.runPromise(Effect.all([visit, visit, visit], { concurrency: 3 }));
    expect(new Set(bodies).size).toBe(3);
    expect(await alice.status()).toMatchObject({ remaining: 1 });
  });
});

test("the browser's entry point bundles with no module of Node, unlike the client's", async () => {
  const bundle = (name: string) =>
    build({
      entryPoints: [`src/library/${name}.ts`],
      bundle: true,
      format: "esm",
      write: false,
      logLevel: "silent",
    });
  const [{ text }] = (await bundle("browser")).outputFiles;
  expect(text).toContain("indexedDB.open");
  expect(text).not.toMatch(/\bBuffer\.|WebAssembly/);
  await expect(bundle("client")).rejects.toThrow("Could not resolve");
});
