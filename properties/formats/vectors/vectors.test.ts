import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import * as Result from "effect/Result";
import * as Stream from "effect/Stream";
import { describe, expect, test } from "vitest";
import { concat, fromHex, toHex } from "../../../src/base/bytes.ts";
import { checked } from "../../../src/base/invalid.ts";
import { fileWallet } from "../../../src/client/file-wallet.ts";
import { encodeWallet } from "../../../src/client/wallet-codec.ts";
import { readWallet, WalletStore } from "../../../src/client/wallet-store.ts";
import { Crypto, cryptoOf } from "../../../src/crypto/crypto.ts";
import { parseTrust } from "../../../src/crypto/trust.ts";
import { encoders } from "../../../src/list/encoders.ts";
import { verifyHeader } from "../../../src/list/header.ts";
import { decodeList } from "../../../src/list/list.ts";
import { apply, openGrant } from "../../../src/protocol/application.ts";
import { parseInvitation } from "../../../src/protocol/invitation.ts";
import * as Verifier from "../../../src/protocol/verifier.ts";
import { deposit, emptyWallet } from "../../../src/protocol/wallet.ts";
import { receiveLayer } from "../../../src/verifier/receive.ts";
import { BACKENDS } from "../../support/backends.ts";
import { must, outcomeOf } from "../../support/fixture.ts";
import { outside } from "../../support/outside.ts";
import { tempDir } from "../../support/temp.ts";
import { FILES, pathOf, render } from "./files.ts";

const load = (name) => JSON.parse(readFileSync(pathOf(name), "utf8")).vectors;
const secret = (hex) => Redacted.make(fromHex(hex));

test.each(Object.keys(FILES))("spec/vectors/%s.json is what `npm run vectors` writes", (name) => {
  expect(readFileSync(pathOf(name), "utf8")).toBe(render(name));
});

const independent = outside("lara-token");

describe.each(BACKENDS)("%s", (_name, backend) => {
  const crypto = cryptoOf(backend);
  const trustOf = (vector) => must(parseTrust(crypto, vector.ca));

  function reproduce(vectors) {
    const { vrf } = crypto.suites;
    expect(vectors).toHaveLength(8);
    for (const vector of vectors) {
      const { sk, seed, ad } = vector;
      const H = vrf.input(fromHex(seed));
      const evaluation = vrf.evaluate(secret(sk), H);
      const { publicKey, proof } = vrf.prove(secret(sk), H, evaluation, fromHex(ad));
      const made = { pk: toHex(publicKey), H: toHex(H), proof: toHex(proof), token: toHex(evaluation.token) };
      expect({ sk, seed, ad, ...made }).toEqual(vector);
      expect(vrf.verify(publicKey, H, fromHex(ad), proof)).toEqual(fromHex(vector.token));
    }
  }

  test("tokens", () => reproduce(load("token")));
  test.skipIf(!independent)("tokens from an independent implementation", () =>
    reproduce(independent.vectors),
  );

  test.each(load("proof"))("proof: $suite, $name", (vector) => {
    const suite = crypto.suites[vector.suite];
    const token = suite.verify(
      fromHex(vector.pk),
      suite.input(fromHex(vector.seed)),
      fromHex(vector.ad),
      fromHex(vector.proof),
    );
    expect(token ? "accepted" : "proof").toBe(vector.expect);
    expect(token && toHex(token)).toBe(vector.token);
  });

  test.each(load("layered-proof"))("proof: $suite, $name", (vector) => {
    const suite = crypto.suites[vector.suite].over(vector.seeds.length);
    const input = concat(...vector.seeds.map((seed) => suite.input(fromHex(seed))));
    const token = suite.verify(fromHex(vector.pk), input, fromHex(vector.ad), fromHex(vector.proof));
    expect([token ? "accepted" : "proof", token && toHex(token)]).toEqual([vector.expect, vector.token]);
    if (vector.sk === undefined) return;
    const key = secret(vector.sk);
    expect(toHex(suite.prove(key, input, suite.evaluate(key, input), fromHex(vector.ad)).proof)).toBe(
      vector.proof,
    );
  });

  test.each(load("layer"))("layer: $name", async (vector) => {
    const layer = receiveLayer(trustOf(vector), Stream.succeed(fromHex(vector.file)));
    expect(
      outcomeOf(await Effect.runPromise(Effect.result(Effect.provideService(layer, Crypto, crypto)))),
    ).toBe(vector.expect);
  });

  test.each(load("signature"))("signature: $name", (vector) => {
    const valid = crypto.verify(fromHex(vector.pk), fromHex(vector.message), fromHex(vector.signature));
    expect(valid ? "accepted" : "signature").toBe(vector.expect);
  });

  test.each([...load("list"), ...load("slack"), ...load("layered-list")])("list: $name", (vector) => {
    const list = decodeList(crypto, trustOf(vector), fromHex(vector.file));
    expect(outcomeOf(list)).toBe(vector.expect);
    for (const entry of vector.held ?? []) expect(must(list).has(fromHex(entry))).toBe(true);
    for (const entry of vector.lacked ?? []) expect(must(list).has(fromHex(entry))).toBe(false);
  });

  test.each(load("rotation"))("rotation: $name", (vector) => {
    const list = Result.flatMap(parseTrust(crypto, vector.ca), (trust) =>
      decodeList(crypto, trust, fromHex(vector.file)),
    );
    expect(outcomeOf(list)).toBe(vector.expect);
  });

  test.each(load("invitation"))("invitation: $name", (vector) => {
    const invitation = parseInvitation(crypto, Redacted.make(vector.invitation));
    expect(outcomeOf(invitation)).toBe(vector.expect);
    expect(Result.getOrUndefined(invitation)?.caUrl).toBe(vector.caUrl);
  });

  test.each(load("wallet"))("wallet: $name", async (vector) => {
    const path = join(tempDir(), "wallet");
    writeFileSync(path, fromHex(vector.file));
    const wallet = await Effect.runPromise(
      Effect.result(Effect.provideService(readWallet, WalletStore, fileWallet(crypto, path))),
    );
    expect(outcomeOf(wallet)).toBe(vector.expect);
    expect(Result.getOrUndefined(wallet)?.credentials.caUrl).toBe(vector.caUrl);
    expect(toHex(readFileSync(path))).toBe(vector.after ?? vector.file);
  });

  test.each(load("renewal"))("renewal: $name", async (vector) => {
    const path = join(tempDir(), "wallet");
    writeFileSync(path, fromHex(vector.before));
    const wallet = await Effect.runPromise(
      Effect.provideService(readWallet, WalletStore, fileWallet(crypto, path)),
    );
    const replySecret = secret(vector.replySecret);
    const application = apply(crypto, wallet, { want: vector.want, replySecret });
    expect(toHex(application)).toBe(vector.application);

    const grant = openGrant(crypto, wallet, { application, replySecret }, fromHex(vector.answer));
    const renewed = Result.flatMap(grant, (opened) => deposit(wallet, opened));
    expect(outcomeOf(renewed)).toBe(vector.expect);
    if (Result.isSuccess(renewed))
      expect(toHex(concat(...encodeWallet(crypto, renewed.success)))).toBe(vector.after);
  });

  test.each([...load("audit"), ...load("layered-audit")])("audit: $name", (vector) => {
    const header = must(verifyHeader(crypto, trustOf(vector), fromHex(vector.header)));
    const { query, check } = encoders[header.shape.encoder];
    const entry = fromHex(vector.entry);
    expect(toHex(query(header, entry, vector.round).bytes)).toBe(vector.query);
    const verdict = checked(() => check(crypto, header, entry, vector.round, fromHex(vector.answer)));
    expect(Result.getOrElse(verdict, ({ reason }) => reason)).toBe(vector.expect);
  });

  test.each([...load("presentation"), ...load("layered-presentation")])("presentation: $name", (vector) => {
    const trust = trustOf(vector);
    const list = must(decodeList(crypto, trust, fromHex(vector.list)));
    const [, serving] = must(Verifier.step(crypto, Verifier.start(), { _tag: "Install", trust, list }));
    const event = {
      _tag: "Present",
      presentation: fromHex(vector.presentation),
      request: vector.request,
    } as const;
    expect(outcomeOf(Verifier.step(crypto, serving, event))).toBe(vector.expect);
  });

  test.each(load("enrolment"))("enrolment: $name", (vector) => {
    const { name, trust, pseudonyms, code } = must(parseInvitation(crypto, Redacted.make(vector.invitation)));
    const empty = emptyWallet(name, secret(vector.identitySecret), trust);
    const replySecret = secret(vector.replySecret);
    const application = apply(crypto, empty, { want: pseudonyms, replySecret, code });
    expect(toHex(application)).toBe(vector.application);

    const grant = openGrant(crypto, empty, { application, replySecret }, fromHex(vector.answer));
    expect(outcomeOf(grant)).toBe(vector.expect);
    const file = Result.map(grant, (opened) =>
      toHex(concat(...encodeWallet(crypto, must(deposit(empty, opened))))),
    );
    expect(Result.getOrUndefined(file)).toBe(vector.wallet);
  });
});
