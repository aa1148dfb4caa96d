// A CA that has rotated its key: its ca.pub, and the renewal by which a wallet learns of the new key.
import * as Redacted from "effect/Redacted";
import { concat } from "../../../src/base/bytes.ts";
import { encodeWallet } from "../../../src/client/wallet-codec.ts";
import { batchKey } from "../../../src/crypto/keys.ts";
import { formatTrust } from "../../../src/crypto/trust.ts";
import { apply, openGrant, sealGrant, verifyApplication } from "../../../src/protocol/application.ts";
import { certify } from "../../../src/protocol/certificate.ts";
import { type Batch, deposit, emptyWallet } from "../../../src/protocol/wallet.ts";
import { fixture, must } from "../../support/fixture.ts";
import { fixedBytes } from "./crypto-vectors.ts";

/** The first key serves epochs 1 and 2, and the second those from 3. */
function rotated() {
  const [first, second] = ["first key", "second key"].map((label) => fixture({ random: fixedBytes(label) }));
  const trust = { ...first.trust, keys: [...first.trust.keys, { ...second.trust.keys[0], fromEpoch: 3 }] };
  return { first, second, trust };
}

export function rotations() {
  const { first, second, trust } = rotated();
  const both = formatTrust(first.crypto, trust);
  const [before, after] = both.split(/(?<=\n)/);
  const vector = (name: string, expect: string, by: typeof first, epoch: number, ca = both) => ({
    name,
    ca,
    file: by.list({ epoch, capacity: 32 }).file,
    expect,
  });
  return [
    vector("the first key, in its last epoch", "accepted", first, 2),
    vector("the second key, in its first epoch", "accepted", second, 3),
    vector("the second key, later", "accepted", second, 9),
    vector("the first key, in the second's epoch", "foreign", first, 3),
    vector("the second key, in the first's epoch", "foreign", second, 2),
    vector("the second key, with a ca.pub from before the rotation", "foreign", second, 3, before),
    vector("a ca.pub whose keys are out of order", "malformed", second, 3, after + before),
  ];
}

export function renewals() {
  const { first, second, trust } = rotated();
  const { crypto, random } = first;
  const batch = (epoch: number, from: number, end: number, wallet = "0123456789abcdef"): Batch => {
    const { root } = epoch < 3 ? first : second;
    const stamps = certify(crypto, "vrf", root, { wallet, epoch, index: from }, end - from);
    return { epoch, key: batchKey(crypto, root, wallet, epoch), first: from, stamps };
  };
  const [identity, replySecret, caSecret] = Array.from({ length: 3 }, () => Redacted.make(random(32)));
  const enrolment = { trust: first.trust, epoch: 1, batches: [batch(1, 0, 2), batch(2, 0, 2)] };
  const held = { ...must(deposit(emptyWallet("Zoë", identity, first.trust), enrolment)), next: [2, 1] };
  const application = apply(crypto, held, { want: 2, replySecret });

  function vector(name: string, expect: string, batches: Batch[], signer = first.signer) {
    const grant = { trust, epoch: 2, batches };
    const answer = must(
      sealGrant(crypto, must(verifyApplication(crypto, application)), grant, signer, caSecret),
    );
    const renewed = () =>
      must(deposit(held, must(openGrant(crypto, held, { application, replySecret }, answer))));
    return {
      ...{
        name,
        before: concat(...encodeWallet(crypto, held)),
        want: 2,
        replySecret: Redacted.value(replySecret),
      },
      ...{ application, answer, expect },
      ...(expect === "accepted" && { after: concat(...encodeWallet(crypto, renewed())) }),
    };
  }
  return [
    vector("a top-up, the next epoch and a new key", "accepted", [batch(2, 2, 3), batch(3, 0, 2)]),
    vector("a grant that repeats a spent pseudonym", "accepted", [batch(2, 0, 3), batch(3, 0, 2)]),
    vector("the quota is exhausted", "accepted", [batch(2, 2, 2), batch(3, 0, 0)]),
    vector("a gap after the wallet's pseudonyms", "foreign", [batch(2, 3, 4)]),
    vector("another wallet's batch key", "foreign", [batch(2, 2, 3, "fedcba9876543210")]),
    vector("epochs out of order", "malformed", [batch(3, 0, 2), batch(2, 2, 3)]),
    vector("signed by a key that the wallet does not know yet", "signature", [batch(3, 0, 2)], second.signer),
  ];
}
