import { access, constants, rm } from "node:fs/promises";
import { dirname } from "node:path";
import * as Effect from "effect/Effect";
import type * as Redacted from "effect/Redacted";
import type { Administration, InvitationTerms, Invitee } from "../authority/administration.ts";
import { BadInput, quote } from "../base/errors.ts";
import { type EnrolmentError, enrol, renew, type WalletStatus } from "../client/enrolment.ts";
import { fileWallet } from "../client/file-wallet.ts";
import { readWallet, WalletStore } from "../client/wallet-store.ts";
import { Crypto } from "../crypto/crypto.ts";
import { formatTrust } from "../crypto/trust.ts";
import { onFile } from "../platform/files.ts";
import { keyOf, type Name, parseName } from "../protocol/name.ts";

/** A client whose wallet the administrator makes. */
export interface Enrollee extends Invitee {
  /** The wallet's file. */
  readonly wallet: string;
}

/** What a file at the wallet's path means: nothing there, a crashed enrolment, or this client's wallet. */
const inspect = Effect.fnUntraced(function* (enrollee: Enrollee, publicKey: string) {
  const crypto = yield* Crypto;
  const path = enrollee.wallet;
  const store = fileWallet(crypto, path);
  if (!(yield* store.exists)) {
    yield* onFile("write", path, () => access(dirname(path), constants.W_OK));
    return { ...enrollee, store, found: "nothing" } as const;
  }
  const { name, trust, batches } = (yield* Effect.provideService(readWallet, WalletStore, store)).credentials;
  if (!publicKey.startsWith(formatTrust(crypto, trust))) {
    return yield* new BadInput({ message: `${quote(path)} is a wallet of another CA` });
  }
  if (keyOf(name as Name) !== keyOf(yield* Effect.fromResult(parseName(enrollee.name)))) {
    return yield* new BadInput({ message: `${quote(path)} is the wallet of ${quote(name)}` });
  }
  return { ...enrollee, store, found: batches.length > 0 ? "wallet" : "unfinished" } as const;
});

/**
 * Makes wallets on clients' behalf, by inviting each and accepting the invitation. Every name and path is
 * checked before the first wallet is made. A client's existing wallet is renewed, so a rerun is safe.
 */
export const provision = Effect.fnUntraced(function* (
  ca: Administration,
  enrollees: readonly Enrollee[],
  options: Pick<InvitationTerms, "again"> & { readonly unsafe?: boolean | undefined } = {},
): Effect.fn.Return<WalletStatus[], EnrolmentError, Crypto> {
  const { publicKey } = yield* ca.status;
  const inspected = yield* Effect.forEach(enrollees, (enrollee) => inspect(enrollee, publicKey));

  const invitations = new Map<Enrollee, Redacted.Redacted<string>>();
  for (const [kind, again] of [
    ["nothing", options.again],
    ["unfinished", true],
  ] as const) {
    const group = inspected.filter(({ found }) => found === kind);
    if (group.length === 0) continue;
    const made = yield* ca.invite(
      group.map(({ name, pseudonyms }) => ({ name, pseudonyms })),
      { again },
    );
    for (const [i, enrollee] of group.entries()) invitations.set(enrollee, made[i]);
  }

  return yield* Effect.forEach(inspected, (enrollee) => {
    const invitation = invitations.get(enrollee);
    const filled = invitation
      ? Effect.tapErrorTag(enrol(ca.grant, invitation, options), "Revoked", () =>
          // The CA will never fill it.
          Effect.promise(() => rm(enrollee.wallet, { force: true })),
        )
      : renew(ca.grant, { ...options, pseudonyms: enrollee.pseudonyms });
    return Effect.provideService(filled, WalletStore, enrollee.store);
  });
});
