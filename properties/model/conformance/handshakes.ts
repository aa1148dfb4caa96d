// The moves of attempts, and of whoever answers them or sends a verifier a presentation.
import * as Effect from "effect/Effect";
import { concat, equal } from "../../../src/base/bytes.ts";
import { Unavailable } from "../../../src/base/errors.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { encoders } from "../../../src/list/encoders.ts";
import { verifyHeader } from "../../../src/list/header.ts";
import { seedsOf } from "../../../src/list/tokens.ts";
import { decodeChallenge, decodePresentation, encodeChallenge } from "../../../src/protocol/messages.ts";
import { must } from "../../support/fixture.ts";
import { doctor, lie, presentUnaudited, uncertified } from "./forgeries.ts";
import { nameOf } from "./pseudonyms.ts";

const bound = ({ origin, target }) => ({ origin: `https://${origin}.test`, method: "GET", target });
const silence = Effect.fail(new Unavailable({ message: "no answer" }));
const stale = Effect.succeed({ _tag: "Stale" });
const answered = (answer: Uint8Array) => Effect.succeed({ _tag: "Answered", answer });
const refused = (why: string) => Effect.succeed({ _tag: "Refused", why });
const admitted = Effect.succeed({ _tag: "Admitted", response: undefined });

export function handshakes({ ca, verifiers, clients, pseudonyms, presentations }) {
  // Nonce 0 is the hostile verifier's own.
  const nonces = [new Uint8Array(32)];
  const attempts = {};
  const sightings = [];
  const admissions = [];
  /** Queries that were not about the last pseudonym that their attempt had spent. */
  let strayQueries = 0;

  function isAbout(key, header, { listId, query }): boolean {
    const entries = concat(...seedsOf(header).map((seed) => pseudonyms.entryOf(key, seed)));
    const rounds = Array.from({ length: header.shape.levels ?? 1 }, (_, round) => round);
    const queryIn = (round: number) => encoders[header.shape.encoder].query(header, entries, round).bytes;
    return equal(listId, header.id) && rounds.some((round) => equal(query, queryIn(round)));
  }

  /** Notes what an attempt has spent since its wallet held `before`, and what it has just sent. */
  function overhear(id: number, before): void {
    const attempt = attempts[id];
    const { wallet, header } = attempt;
    const sight = (key, disclosed: boolean) =>
      sightings.push({ attempt: id, list: header.sequence, key: nameOf(key), disclosed });
    for (const [epoch, { unspent }] of Object.entries(clients[wallet].observe().holdings)) {
      for (let index = before[epoch].unspent; index < unspent; index++) {
        attempt.key = { wallet, epoch, index };
        sight(attempt.key, false);
      }
    }

    const sent = attempt.sent() ?? {};
    if (sent.query && !(attempt.key && isAbout(attempt.key, header, sent))) strayQueries++;
    if (sent.presentation) {
      const { certificate } = must(decodePresentation(nodeCrypto, sent.presentation));
      presentations.push(sent.presentation);
      sight(pseudonyms.byPublicKey(certificate.publicKey), true);
    }
  }

  /** Answers an attempt's message. With `throughout`, and for a query, also those that follow it. */
  async function tell(id: number, replyTo, throughout = false): Promise<string> {
    const attempt = attempts[id];
    const auditing = attempt.phase() === "auditing";
    do {
      const { holdings } = clients[attempt.wallet].observe();
      await attempt.answer(await replyTo(attempt.sent()));
      overhear(id, holdings);
    } while (throughout && auditing && attempt.phase() === "auditing");
    return attempt.phase();
  }

  async function challengeAt(origin: string) {
    const { reply: bytes } = await verifiers[origin].ask((verifier) => verifier.challenge);
    if (!bytes) return undefined;
    const { nonce, header } = must(decodeChallenge(bytes));
    nonces.push(nonce);
    return { bytes, nonce, header: must(verifyHeader(nodeCrypto, ca.trust, header)) };
  }

  async function judge(presentation: Uint8Array, request): Promise<string> {
    const { reply, refusal } = await verifiers[request.origin].ask((verifier) =>
      verifier.admit(presentation, bound(request)),
    );
    if (refusal) return refusal;
    const { name: owner, epoch } = await ca.run(ca.service().trace(reply));
    admissions.push({ ...request, owner, epoch });
    return "admitted";
  }

  /** An honest verifier's reply, read as src/http/client/link.ts reads it. */
  async function honestReply(attempt, { phase, listId, query, presentation }) {
    const { request } = attempt;
    if (phase === "asking") {
      const challenge = await challengeAt(request.origin);
      attempt.header = challenge?.header;
      return challenge ? Effect.succeed(challenge.bytes) : silence;
    }
    if (phase === "auditing") {
      const { reply, refusal } = await verifiers[request.origin].ask((verifier) =>
        verifier.audit(listId, query),
      );
      return reply ? answered(reply) : refusal === "stale" ? stale : silence;
    }
    const verdict = await judge(presentation, request);
    return { admitted, stale, nonce: stale, unavailable: silence }[verdict] ?? refused(verdict);
  }

  const moves = {
    async Begin({ wallet, request }) {
      const id = Object.keys(attempts).length + 1;
      attempts[id] = { wallet, request, ...(await clients[wallet].begin(bound(request))) };
      return attempts[id].phase();
    },
    Serve: ({ attempt }) => tell(attempt, (sent) => honestReply(attempts[attempt], sent), true),
    async CrashClient(id) {
      await attempts[id].crash();
      return attempts[id].phase();
    },

    Offer({ attempt, challenge: { list, nonce, doctored } }) {
      const { header } = ca.lists.get(list);
      attempts[attempt].header = header;
      const bytes = doctored ? doctor(header, ca.trust) : header.bytes;
      return tell(attempt, () => Effect.succeed(encodeChallenge({ nonce: nonces[nonce], header: bytes })));
    },
    Say({ attempt, word }) {
      const truthOf = ({ query }) => ca.lists.get(attempts[attempt].header.sequence).answer(query);
      if (word === "truth" || word === "half")
        return tell(attempt, (sent) => answered(truthOf(sent)), word === "truth");
      if (word === "lie") return tell(attempt, (sent) => answered(lie(truthOf(sent))));
      return tell(attempt, () => ({ stale, admitted, silence, refused: refused("revoked") })[word]);
    },
    Replay: ({ presentation, request }) => judge(presentations[presentation], request),
    async Intrude({ shown: { key, list, twisted }, request }) {
      const { nonce } = await challengeAt(request.origin);
      const pseudonym = pseudonyms.get(key) ?? uncertified(pseudonyms.get({ ...key, index: 0 }));
      presentations.push(
        presentUnaudited(pseudonym, ca.lists.get(list).header, nonce, bound(request), twisted),
      );
      return judge(presentations.at(-1), request);
    },
  };

  return {
    moves,
    nonces,
    observe: () => ({
      attempts: Object.fromEntries(Object.entries(attempts).map(([id, attempt]) => [id, attempt.phase()])),
      nonces: nonces.length - 1,
      ...{ sightings, strayQueries, admissions },
    }),
    close: () => Promise.all(Object.values(attempts).map((attempt) => attempt.crash())),
  };
}
