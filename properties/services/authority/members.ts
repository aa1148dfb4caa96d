// Wallets that talk to a CA directly, for tests that need no verifier.
import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import { toBase64Url } from "../../../src/base/bytes.ts";
import { enrol } from "../../../src/client/enrolment.ts";
import { fileWallet } from "../../../src/client/file-wallet.ts";
import { readWallet, WalletStore } from "../../../src/client/wallet-store.ts";
import { Crypto } from "../../../src/crypto/crypto.ts";
import { nodeCrypto as crypto } from "../../../src/crypto/node.ts";
import { apply, openGrant } from "../../../src/protocol/application.ts";
import { encodeCertificate } from "../../../src/protocol/certificate.ts";
import { parseInvitation } from "../../../src/protocol/invitation.ts";
import { endOf, spend } from "../../../src/protocol/wallet.ts";
import { must } from "../../support/fixture.ts";

const onWallet = (path: string, effect) =>
  Effect.runPromise(
    effect.pipe(
      Effect.provideService(WalletStore, fileWallet(crypto, path)),
      Effect.provideService(Crypto, crypto),
    ),
  );

/** Makes a wallet with an invitation. */
export const join = (ca, invitation: string, path: string) =>
  onWallet(path, enrol(ca.effect.grant, Redacted.make(invitation)));

/** A pseudonym of a wallet, as a verifier would report it. */
export async function pseudonymOf(path: string): Promise<string> {
  const wallet = await onWallet(path, readWallet);
  const [pseudonym] = must(spend(crypto, wallet, wallet.credentials.epoch));
  const publicKey = crypto.suites.vrf.publicKey(pseudonym.key);
  return toBase64Url(encodeCertificate({ ...pseudonym, suite: "vrf", publicKey }));
}

/** Sends an application that claims whatever it is told to. Returns each granted batch as "first..end". */
export async function claim(ca, path: string, { want = 1, held = [], invitation = "" }) {
  const real = await onWallet(path, readWallet);
  const batches = held.map(([epoch, first]) => ({ epoch, first, stamps: new Uint8Array(0) }));
  const wallet = {
    ...real,
    credentials: { ...real.credentials, batches },
    next: held.map(([, next]) => next),
  };
  const code = invitation ? must(parseInvitation(crypto, Redacted.make(invitation))).code : undefined;
  const replySecret = Redacted.make(new Uint8Array(32).fill(7));
  const application = apply(crypto, wallet, { want, replySecret, code });
  const grant = must(openGrant(crypto, wallet, { application, replySecret }, await ca.grant(application)));
  return grant.batches.map((batch) => `${batch.first}..${endOf(batch)}`);
}
