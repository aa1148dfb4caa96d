// The real parties, with one function for each move of spec/model/lara.qnt. Each returns its outcome.
// Nothing here reads the model's state, so whatever `observe` reports is the services' own doing.
import { join } from "node:path";
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { expect } from "vitest";
import { Unavailable } from "../../../src/base/errors.ts";
import { Crypto, Entropy } from "../../../src/crypto/crypto.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { encoders } from "../../../src/list/encoders.ts";
import { verifyHeader } from "../../../src/list/header.ts";
import { decodeChallenge, decodePresentation, encodeChallenge } from "../../../src/protocol/messages.ts";
import { must } from "../../support/fixture.ts";
import { seededBytes } from "../../support/random.ts";
import { steppedAuthority } from "./authority.ts";
import { steppedClient } from "./client.ts";
import { doctor, lie, presentUnaudited, uncertified } from "./forgeries.ts";
import { makeDictionary, nameOf } from "./pseudonyms.ts";
import { steppedVerifier } from "./verifier.ts";

// As in spec/model/world.qnt.
const NAMES = ["alice", "bob", "mallory"];
const WANT = 6;
const TARGET = "/read";

/** Each verifier's clock, in milliseconds: decades behind the CA's, and centuries ahead. */
const CLOCKS = { north: 0, south: 2 ** 43 };

const same = (service) => service;

/** A negative control replaces one of these with a function that spoils the service. */
const FAITHFUL = { minter: same, nonces: same, watermark: same, wallet: same };

const requestOf = (origin: string, target = TARGET) => ({
  origin: `https://${origin}.test`,
  method: "GET",
  target,
});
const silence = Effect.fail(new Unavailable({ message: "no answer" }));
const stale = Effect.succeed({ _tag: "Stale" });
const answered = (answer: Uint8Array) => Effect.succeed({ _tag: "Answered", answer });
const refused = (why: string) => Effect.succeed({ _tag: "Refused", why });
const admitted = Effect.succeed({ _tag: "Admitted", response: undefined });

const mapValues = async (object, change) =>
  Object.fromEntries(
    await Promise.all(Object.entries(object).map(async ([k, v]) => [k, await change(v, k)])),
  );

export async function makeSystem(home: string, encoder: string, spoilt = {}) {
  const deviation = { ...FAITHFUL, ...spoilt };
  const context = Context.make(Crypto, nodeCrypto).pipe(Context.add(Entropy, seededBytes("parties")));
  const ca = await steppedAuthority({ dir: join(home, "ca"), encoder, random: seededBytes("ca"), deviation });
  const verifiers = await mapValues(CLOCKS, (now, name) =>
    steppedVerifier({ path: join(home, name), trust: ca.trust, now, context, deviation }),
  );
  const clients = Object.fromEntries(
    NAMES.map((name) => [name, steppedClient({ name, path: join(home, name), context, deviation })]),
  );
  const pseudonyms = makeDictionary();

  // Nonce 0 is the hostile verifier's own.
  const nonces = [new Uint8Array(32)];
  const attempts = {};
  let attemptsBegun = 0;
  const presentations = [];
  const sightings = [];
  const admissions = [];

  const phaseOf = (name: string): string => clients[name].observe().phase;

  /** Notes what a client has spent since it held `before`, and what it has just sent. */
  function overhear(name: string, before): void {
    const { id: attempt, header } = attempts[name];
    const sight = (pseudonym, disclosed: boolean) =>
      sightings.push({ attempt, list: header.sequence, pseudonym: nameOf(pseudonym), disclosed });
    const { listId, query, presentation } = clients[name].sent() ?? {};
    const { holdings } = clients[name].observe();
    for (const [epoch, { unspent }] of Object.entries(holdings)) {
      for (let index = before[epoch].unspent; index < unspent; index++)
        sight({ owner: name, epoch, index }, false);
    }

    if (query) {
      const last = { owner: name, epoch: header.epoch, index: holdings[header.epoch].unspent - 1 };
      expect(last.index, "the pseudonym is spent before its query leaves").toBeGreaterThanOrEqual(0);
      const entry = pseudonyms.entryOf(last, header.seed);
      const rounds = Array.from({ length: header.shape.levels ?? 1 }, (_, round) => round);
      const expected = rounds.map((round) => [
        header.id,
        encoders[encoder].query(header, entry, round).bytes,
      ]);
      expect(expected, "the query is about the last pseudonym spent").toContainEqual([listId, query]);
    }
    if (presentation) {
      const { certificate } = must(decodePresentation(nodeCrypto, presentation));
      presentations.push(presentation);
      sight(pseudonyms.byPublicKey(certificate.publicKey), true);
    }
  }

  /** Answers a client's message. With `throughout`, and for a query, also those that follow it. */
  async function tell(name: string, replyTo, throughout = false): Promise<string> {
    const auditing = phaseOf(name) === "auditing";
    do {
      const { holdings } = clients[name].observe();
      await clients[name].answer(await replyTo(clients[name].sent()));
      overhear(name, holdings);
    } while (throughout && auditing && phaseOf(name) === "auditing");
    return phaseOf(name);
  }

  async function challengeAt(origin: string) {
    const { reply: bytes } = await verifiers[origin].ask((verifier) => verifier.challenge);
    if (!bytes) return undefined;
    const { nonce, header } = must(decodeChallenge(bytes));
    nonces.push(nonce);
    return { bytes, nonce, header: must(verifyHeader(nodeCrypto, ca.trust, header)) };
  }

  async function judge(origin: string, presentation: Uint8Array, target = TARGET): Promise<string> {
    const { reply, refusal } = await verifiers[origin].ask((verifier) =>
      verifier.admit(presentation, requestOf(origin, target)),
    );
    if (refusal) return refusal;
    const { name: owner, epoch } = await Effect.runPromise(ca.service().trace(reply));
    admissions.push({ origin, target, owner, epoch });
    return "admitted";
  }

  /** An honest verifier's reply, read as src/http/client/link.ts reads it. */
  async function honestReply(attempt, { phase, listId, query, presentation }) {
    const { origin } = attempt;
    if (phase === "asking") {
      const challenge = await challengeAt(origin);
      attempt.header = challenge?.header;
      return challenge ? Effect.succeed(challenge.bytes) : silence;
    }
    if (phase === "auditing") {
      const { reply, refusal } = await verifiers[origin].ask((verifier) => verifier.audit(listId, query));
      return reply ? answered(reply) : refusal === "stale" ? stale : silence;
    }
    const verdict = await judge(origin, presentation);
    return { admitted, stale, nonce: stale, unavailable: silence }[verdict] ?? refused(verdict);
  }

  /** Lets the CA draft a list in which each client's pseudonym number `unlucky` is a false positive. */
  async function draft(label: string, unlucky: number) {
    const { epoch } = await ca.observe([]);
    const hit = pseudonyms.all().filter((p) => p.epoch === epoch && p.index === unlucky);
    await ca.advance(label, (seed) => hit.map((pseudonym) => pseudonyms.entryOf(pseudonym, seed)));
  }

  /** A move with no outcome returns nothing. */
  const moves = {
    async Init() {
      for (const verifier of Object.keys(verifiers)) await moves.Install({ verifier, list: 1 });
      for (const name of ["alice", "mallory"]) await moves.Grant(name);
    },

    async Grant(name) {
      const outcome = await clients[name].obtain(ca.service(), WANT);
      pseudonyms.learn(clients[name].wallet());
      return outcome;
    },
    Revoke: (name) => ca.order((authority) => authority.revoke([name])),
    Rollover: () => ca.order((authority) => authority.rollover),
    Refresh: () => ca.order((authority) => authority.publish()),
    Precompute: (unlucky) => draft("precompute", unlucky),
    async Build(unlucky) {
      const before = ca.seedsDrawn();
      await draft("build", unlucky);
      return ca.seedsDrawn() === before ? "standby" : "fresh";
    },
    async Sign() {
      await ca.advance("sign");
      return ca.isHeld("publish") ? "done" : "superseded";
    },
    Publish: () => ca.advance("publish"),
    CrashAuthority: () => ca.crash(),

    async Install({ verifier, list }) {
      const file = Stream.succeed(ca.lists.get(list).file);
      return (await verifiers[verifier].ask((service) => service.install(file))).refusal;
    },
    ExpireNonces: (name) => verifiers[name].expireNonces(),
    CrashVerifier: (name) => verifiers[name].crash(),

    async Begin({ client, origin }) {
      attempts[client] = { id: ++attemptsBegun, origin };
      await clients[client].begin(requestOf(origin));
      return phaseOf(client);
    },
    Serve: (name) => tell(name, (sent) => honestReply(attempts[name], sent), true),
    async CrashClient(name) {
      await clients[name].crash();
      return phaseOf(name);
    },

    Offer({ client, list, nonce, doctored }) {
      const { header } = ca.lists.get(list);
      attempts[client].header = header;
      const bytes = doctored ? doctor(header, ca.trust) : header.bytes;
      return tell(client, () => Effect.succeed(encodeChallenge({ nonce: nonces[nonce], header: bytes })));
    },
    Say({ client, word }) {
      const truthOf = ({ query }) => ca.lists.get(attempts[client].header.sequence).answer(query);
      if (word === "truth" || word === "half")
        return tell(client, (sent) => answered(truthOf(sent)), word === "truth");
      if (word === "lie") return tell(client, (sent) => answered(lie(truthOf(sent))));
      return tell(client, () => ({ stale, admitted, silence, refused: refused("revoked") })[word]);
    },
    Replay: ({ presentation, request }) => judge(request.origin, presentations[presentation], request.target),
    async Intrude({ verifier, key, twisted }) {
      const { nonce, header } = await challengeAt(verifier);
      const pseudonym = pseudonyms.get(key) ?? uncertified(pseudonyms.get({ ...key, index: 0 }));
      return judge(verifier, presentUnaudited(pseudonym, header, nonce, requestOf(verifier), twisted));
    },
  };

  const describeList = ({ header, has, revision, tokens }) => ({
    sequence: header.sequence,
    epoch: header.epoch,
    seed: ca.numberOf(header.seed),
    revision,
    tokens,
    holds: pseudonyms
      .all()
      .filter((p) => p.epoch === header.epoch && has(pseudonyms.entryOf(p, header.seed)))
      .map(nameOf)
      .sort(),
  });

  return {
    moves,

    /** The state, in the form of `project` in conform.ts. */
    observe: async () => ({
      ca: await ca.observe(NAMES),
      lists: [...ca.lists.values()].map(describeList),
      clients: await mapValues(clients, (client) => client.observe()),
      verifiers: await mapValues(verifiers, (verifier) => verifier.observe()),
      nonces: nonces.length - 1,
      sightings,
      admissions,
    }),

    /** The nonces that each verifier would still accept. This spends them. */
    openNonces: () =>
      mapValues(verifiers, async (verifier) => {
        const open = await Promise.all(nonces.map(verifier.redeem));
        return [...nonces.keys()].filter((number) => open[number]);
      }),

    async close() {
      for (const client of Object.values(clients)) await client.crash();
      await ca.stop();
    },
  };
}
