// Making, confirming and withdrawing invitations.
import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import { toHex } from "../../base/bytes.ts";
import { BadInput } from "../../base/errors.ts";
import { Crypto, randomBytes } from "../../crypto/crypto.ts";
import { labels } from "../../crypto/labels.ts";
import type { Secret } from "../../crypto/suite.ts";
import { checkPseudonyms, DEFAULT_PSEUDONYMS } from "../../protocol/grant.ts";
import { formatInvitation } from "../../protocol/invitation.ts";
import { parseName } from "../../protocol/name.ts";
import type { InvitationOptions, Invited, Invitee, Rehearsal, Withdrawal } from "../administration.ts";
import { logActions } from "../storage/action-log.ts";
import { Database } from "../storage/database.ts";
import { execute, readTrust, timestamp } from "../storage/registry.ts";
import { carryOut, namesOf } from "./orders.ts";

/** What the CA keeps of an invitation's code. */
export const digestOf = (crypto: Crypto, code: Secret): string =>
  toHex(crypto.sha256(labels.invitation, Redacted.value(code)));

/** Invites all or none, and says what became of each. */
export const inviteAll = Effect.fnUntraced(function* (
  invitees: readonly Invitee[],
  options: InvitationOptions,
) {
  const { days = 7, capped = false, provisional = false, again, onlyNew, blind, dryRun } = options;
  if (!(days > 0 && days <= 366))
    return yield* new BadInput({ message: "an invitation must last more than 0 days and at most 366" });
  const crypto = yield* Crypto;
  const terms = { capped, delivered: !provisional, expires: yield* timestamp(days * 86_400_000) };

  const offers = yield* Effect.forEach(
    invitees,
    Effect.fnUntraced(function* ({ name: typed, pseudonyms = DEFAULT_PSEUDONYMS }) {
      yield* Effect.fromResult(checkPseudonyms(pseudonyms));
      const name = yield* Effect.fromResult(parseName(typed));
      const code = Redacted.make(yield* randomBytes(32));
      return [name, { ...terms, pseudonyms, digest: digestOf(crypto, code) }, code] as const;
    }),
  );
  const trust = yield* (yield* Database).run(readTrust);
  const { reply } = yield* carryOut(
    {
      _tag: "Invite",
      invitees: offers.map(([name, offer]) => [name, offer] as const),
      ...{ now: yield* timestamp(), again, onlyNew, blind },
    },
    { dryRun },
    ({ reply }) =>
      logActions(
        "invite",
        reply.flatMap(({ name, outcome }) => (outcome === "skipped" ? [] : name)),
      ),
  );
  return reply.map((invited, i): Invited => {
    if (dryRun || invited.outcome === "skipped") return invited;
    const [, { pseudonyms }, code] = offers[i];
    return {
      ...invited,
      invitation: formatInvitation(crypto, { name: invited.name, trust, pseudonyms, code }),
    };
  });
});

/** An outcome with its invitation as plain text. */
export const revealed = ({ invitation, ...outcome }: Invited): Invited<string> =>
  invitation ? { ...outcome, invitation: Redacted.value(invitation) } : outcome;

/** Records that provisional invitations are safely written down. */
export const confirmInvitations = Effect.fnUntraced(function* (typed: readonly string[]) {
  if (typed.length === 0) return;
  const names = yield* namesOf(typed);
  yield* (yield* Database).transaction(execute({ _tag: "Deliver", names }));
});

/** Cancels invitations, all or none. */
export const withdraw = Effect.fnUntraced(function* (typed: readonly string[], options: Rehearsal) {
  const { reply } = yield* carryOut(
    { _tag: "Withdraw", names: yield* namesOf(typed) },
    options,
    ({ reply }) =>
      logActions(
        "withdraw",
        reply.flatMap(({ name, invitation }) => (invitation ? name : [])),
      ),
  );
  return reply.map(({ name, invitation }): Withdrawal => ({ name, withdrawn: invitation !== undefined }));
});
