import { access, constants, rm } from "node:fs/promises";
import { dirname } from "node:path";
import * as Effect from "effect/Effect";
import type {
  Administration,
  InvitationOptions,
  InvitationTerms,
  Invited,
  Invitee,
} from "../authority/administration.ts";
import { Observer } from "../authority/observer.ts";
import { BadInput, quote } from "../base/errors.ts";
import { type EnrolmentError, enrol, renew, type WalletStatus } from "../client/enrolment.ts";
import { fileWallet } from "../client/file-wallet.ts";
import { readWallet, WalletStore } from "../client/wallet-store.ts";
import { Crypto } from "../crypto/crypto.ts";
import { formatTrust } from "../crypto/trust.ts";
import { onFile } from "../platform/files.ts";
import { DEFAULT_PSEUDONYMS } from "../protocol/grant.ts";
import { keyOf, type Name, parseName } from "../protocol/name.ts";
import { type Addressing, caUrlOf } from "./addressing.ts";

/** A client whose wallet the administrator makes. */
export interface Enrollee extends Invitee {
  /** The wallet's file. */
  readonly wallet: string;
}

/** How to make wallets. */
export interface Provisioning extends Pick<InvitationTerms, "again" | "capped">, Omit<Addressing, "link"> {
  readonly unsafe?: boolean | undefined;
}

/** What a file at each wallet's path means: nothing there, a crashed enrolment, or this client's wallet. */
const inspect = Effect.fnUntraced(function* (ca: Administration, enrollees: readonly Enrollee[]) {
  const crypto = yield* Crypto;
  const { publicKey } = yield* ca.status;
  return yield* Effect.forEach(
    enrollees,
    Effect.fnUntraced(function* (enrollee) {
      const path = enrollee.wallet;
      const store = fileWallet(crypto, path);
      if (!(yield* store.exists)) return { ...enrollee, store, found: "nothing" } as const;
      const { name, trust, batches } = (yield* Effect.provideService(readWallet, WalletStore, store))
        .credentials;
      if (!publicKey.startsWith(formatTrust(crypto, trust))) {
        return yield* new BadInput({ message: `${quote(path)} is a wallet of another CA` });
      }
      if (keyOf(name as Name) !== keyOf(yield* Effect.fromResult(parseName(enrollee.name)))) {
        return yield* new BadInput({ message: `${quote(path)} is the wallet of ${quote(name)}` });
      }
      return { ...enrollee, store, found: batches.length > 0 ? "wallet" : "unfinished" } as const;
    }),
  );
});

type Inspected = Effect.Success<ReturnType<typeof inspect>>[number];

/** Invites those whose wallets are to be made. The invitations are never confirmed, since nobody keeps them. */
const inviteMissing = Effect.fnUntraced(function* (
  ca: Administration,
  inspected: readonly Inspected[],
  options: InvitationOptions,
) {
  const invited = new Map<Inspected, Invited>();
  for (const kind of ["nothing", "unfinished"] as const) {
    const group = inspected.filter(({ found }) => found === kind);
    if (group.length === 0) continue;
    const made = yield* ca.inviteAll(
      group.map(({ name, pseudonyms }) => ({ name, pseudonyms })),
      { ...options, provisional: true, ...(kind === "unfinished" && { again: true, onlyNew: false }) },
    );
    for (const [i, enrollee] of group.entries()) invited.set(enrollee, made[i]);
  }
  return invited;
});

/** What `provision` would do for each enrollee, and whom `onlyNew` leaves out. It changes nothing. */
export const planWallets = Effect.fnUntraced(function* (
  ca: Administration,
  enrollees: readonly Enrollee[],
  options: Provisioning & Pick<InvitationOptions, "onlyNew">,
) {
  const { again, capped, onlyNew } = options;
  yield* caUrlOf(options);
  const inspected = yield* inspect(ca, enrollees);
  const invited = yield* inviteMissing(ca, inspected, { again, capped, onlyNew, dryRun: true });
  const holders = inspected.filter(({ found }) => found === "wallet").map(({ name }) => ({ name }));
  // This refuses a holder who is revoked, as its renewal would.
  const held =
    holders.length > 0 ? yield* ca.inviteAll(holders, { again: !onlyNew, onlyNew, dryRun: true }) : [];
  let holder = 0;
  return inspected.map((enrollee) => {
    const { outcome, was } = invited.get(enrollee) ?? held[holder++];
    const made = enrollee.found === "wallet" ? "renewed" : outcome === "invited" ? "enrolled" : outcome;
    return { name: enrollee.name, outcome: outcome === "skipped" ? outcome : made, was };
  });
});

/**
 * Makes wallets on clients' behalf, by inviting each and accepting the invitation. Every name and path is
 * checked before the first wallet is made. A client's existing wallet is renewed, so a rerun is safe.
 */
export const provision = Effect.fnUntraced(function* (
  ca: Administration,
  enrollees: readonly Enrollee[],
  options: Provisioning = {},
): Effect.fn.Return<WalletStatus[], EnrolmentError, Crypto> {
  const terms = { unsafe: options.unsafe, caUrl: yield* caUrlOf(options) };
  const inspected = yield* inspect(ca, enrollees);
  for (const { wallet, found } of inspected) {
    if (found === "nothing") yield* onFile("write", wallet, () => access(dirname(wallet), constants.W_OK));
  }
  const invited = yield* inviteMissing(ca, inspected, { again: options.again, capped: options.capped });

  // One measure for the whole job, in place of one for each wallet.
  const observer = yield* Observer;
  const sizeOf = ({ pseudonyms = DEFAULT_PSEUDONYMS }: Enrollee): number => 2 * pseudonyms;
  const total = enrollees.reduce((sum, enrollee) => sum + sizeOf(enrollee), 0);
  let finished = 0;

  return yield* Effect.forEach(
    inspected,
    Effect.fnUntraced(function* (enrollee) {
      const invitation = invited.get(enrollee)?.invitation;
      const filled = invitation
        ? Effect.tapErrorTag(enrol(ca.grant, invitation, terms), "Revoked", () =>
            // The CA will never fill it.
            Effect.promise(() => rm(enrollee.wallet, { force: true })),
          )
        : renew(ca.grant, { ...terms, pseudonyms: enrollee.pseudonyms });
      const overall: Observer = {
        ...observer,
        progress: (_task, done) => observer.progress("pseudonyms", finished + done, total),
      };
      const status = yield* filled.pipe(
        Effect.provideService(WalletStore, enrollee.store),
        Effect.provideService(Observer, overall),
      );
      finished += sizeOf(enrollee);
      observer.progress("pseudonyms", finished, total);
      return status;
    }),
  );
});
