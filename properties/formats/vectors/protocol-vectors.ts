import * as Redacted from "effect/Redacted";
import { concat } from "../../../src/base/bytes.ts";
import { encodeWallet } from "../../../src/client/wallet-codec.ts";
import { formatTrust } from "../../../src/crypto/trust.ts";
import { apply, openGrant, sealGrant, verifyApplication } from "../../../src/protocol/application.ts";
import { beginAudit, type PassedAudit, present } from "../../../src/protocol/audit.ts";
import { formatInvitation } from "../../../src/protocol/invitation.ts";
import { deposit, emptyWallet, spend } from "../../../src/protocol/wallet.ts";
import { fixture, must } from "../../support/fixture.ts";
import { flipBit } from "../../support/random.ts";
import { fixedBytes } from "./crypto-vectors.ts";
import { withLargeS } from "./curve.ts";

export function presentations() {
  const { crypto, trust, random, wallet, list } = fixture({ random: fixedBytes("presentation") });
  const [good, revoked] = [wallet("good", 2), wallet("revoked", 2)];
  const stranger = fixture({ random: fixedBytes("stranger") }).wallet("stranger", 1);
  const current = list({ sequence: 2, capacity: 32, revoked: [revoked] });
  const request = {
    origin: "https://example.com:8443",
    method: "POST",
    target: "/reports?region=n%C3%B8rth",
  };
  const nonce = random(32);

  /** What a client would send if it skipped its audit. */
  function shown(holder = good, { epoch = 1, header = current.header, bound = request } = {}) {
    const [pseudonym] = must(spend(crypto, holder, epoch));
    return present(crypto, beginAudit(crypto, header, pseudonym) as PassedAudit, nonce, bound);
  }
  const vector = (name: string, expect: string, presentation: Uint8Array) => ({
    ...{ name, ca: formatTrust(crypto, trust), list: current.file },
    ...{ request, presentation, expect },
  });
  const honest = shown();
  const otherSuite = concat(
    honest.subarray(0, 66),
    Uint8Array.of(2),
    honest.subarray(67),
    new Uint8Array(48),
  );

  return [
    { ...vector("honest", "accepted", honest), sk: Redacted.value(must(spend(crypto, good, 1))[0].key) },
    vector("truncated", "malformed", honest.subarray(0, -1)),
    vector("trailing byte", "malformed", concat(honest, Uint8Array.of(0))),
    vector("version 3", "version", flipBit(honest, 1)),
    vector("for the list before", "stale", shown(good, { header: list({ capacity: 32 }).header })),
    vector("a certificate of another suite", "suite", otherSuite),
    vector("a revoked client's pseudonym of the next epoch", "epoch", shown(revoked, { epoch: 2 })),
    vector("a certificate of another CA", "signature", shown(stranger)),
    vector("trace tag altered", "signature", flipBit(honest, 8 * 110)),
    vector(
      "for another origin",
      "proof",
      shown(good, { bound: { ...request, origin: "https://example.com" } }),
    ),
    vector("for another method", "proof", shown(good, { bound: { ...request, method: "GET" } })),
    vector("for another target", "proof", shown(good, { bound: { ...request, target: "/reports" } })),
    vector("nonce altered", "proof", flipBit(honest, 8 * 40)),
    vector("s + q", "proof", withLargeS(honest)),
    vector("a revoked client", "revoked", shown(revoked)),
  ];
}

export function enrolments() {
  const { crypto, trust, signer, random, wallet } = fixture({ random: fixedBytes("enrolment") });
  const [identity, code, replySecret, caSecret] = Array.from({ length: 4 }, () => Redacted.make(random(32)));
  const empty = emptyWallet("Zoë", identity, trust);
  const application = apply(crypto, empty, { want: 2, replySecret, code });
  const granted = wallet("Zoë", 2).credentials;
  const answer = must(
    sealGrant(crypto, must(verifyApplication(crypto, application)), granted, signer, caSecret),
  );
  const filled = must(deposit(empty, must(openGrant(crypto, empty, { application, replySecret }, answer))));
  const exchange = {
    invitation: Redacted.value(formatInvitation(crypto, { name: "Zoë", trust, pseudonyms: 2, code })),
    identitySecret: Redacted.value(identity),
    replySecret: Redacted.value(replySecret),
    application,
  };
  return [
    {
      name: "honest",
      ...exchange,
      answer,
      wallet: concat(...encodeWallet(crypto, filled)),
      expect: "accepted",
    },
    { name: "answer altered", ...exchange, answer: flipBit(answer, 8 * 100), expect: "signature" },
  ];
}
