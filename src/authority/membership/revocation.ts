// Recording revocations: of clients, of single wallets, and of whoever is behind a pseudonym.
import * as Effect from "effect/Effect";
import { BadInput } from "../../base/errors.ts";
import { keyOf } from "../../protocol/name.ts";
import type { PseudonymOptions, Revocation, RevocationOptions, Targets } from "../administration.ts";
import { logActions } from "../storage/action-log.ts";
import { carryOut, namesOf } from "./orders.ts";
import { holderOf } from "./trace.ts";

/** Records a revocation of all or none. Returns the revision that a list must reach, and what each was. */
export const revokeAll = Effect.fnUntraced(function* (targets: Targets, options: RevocationOptions) {
  const wallets = (targets.wallets ?? []).map((id) => id.trim().toLowerCase());
  const names = wallets.length > 0 && !targets.names?.length ? [] : yield* namesOf(targets.names ?? []);
  const { before, reply: revision } = yield* carryOut(
    { _tag: "Revoke", names, wallets, blind: options.blind },
    options,
    () => Effect.andThen(logActions("revoke", names), logActions("revoke-wallet", wallets)),
  );

  const ids = new Set(wallets);
  const clients = names.flatMap((name) => before.clients.get(keyOf(name)) ?? []);
  const revoked: Revocation[] = [
    ...[...new Set(clients)].map(({ name, _tag }) => ({ name, already: _tag === "Revoked" })),
    ...[...before.clients.values()].flatMap(({ name, _tag, wallets }) =>
      wallets
        .filter(({ id }) => ids.has(id))
        .map(({ id, revokedIn }) => ({
          name,
          wallet: id,
          already: _tag === "Revoked" || revokedIn !== undefined,
        })),
    ),
  ];
  return { revision, revoked };
});

/** Each costs a signature check. */
const MAX_PSEUDONYMS_AT_ONCE = 1000;

/**
 * Records the revocation of the holders of some pseudonyms. It is blind, or whether a new list followed would
 * tell that two pseudonyms are one client's. The log names the pseudonyms alone.
 */
export const revokePseudonyms = Effect.fnUntraced(function* (
  typed: readonly string[],
  options: PseudonymOptions,
) {
  if (typed.length === 0 || typed.length > MAX_PSEUDONYMS_AT_ONCE)
    return yield* new BadInput({ message: `give from 1 to ${MAX_PSEUDONYMS_AT_ONCE} pseudonyms` });
  const pseudonyms = typed.map((text) => text.trim());
  const holders = yield* Effect.forEach(pseudonyms, holderOf);
  const targets = options.walletOnly
    ? { names: [], wallets: holders.map(({ wallet }) => wallet.id) }
    : { names: holders.map(({ client }) => client.name) };
  const { reply } = yield* carryOut({ _tag: "Revoke", ...targets, blind: true }, options, () =>
    logActions(options.walletOnly ? "revoke-wallet-of" : "revoke-holder-of", pseudonyms),
  );
  return reply;
});
