import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import * as Schema from "effect/Schema";
import * as Stream from "effect/Stream";
import type { Administration, AuthorityError, Invitee } from "../../authority/administration.ts";
import { rollOver } from "../../authority/rollover.ts";
import { utf8 } from "../../base/bytes.ts";
import { BadInput, Unavailable } from "../../base/errors.ts";
import { Transport } from "../client/transport.ts";
import { under } from "../url.ts";
import { Answers } from "./api.ts";
import { callCa, fetchList, httpCourier } from "./link.ts";

/** An order lasts as long as a list takes to build, and a bulk invitation makes a long answer. */
const LIMITS = { milliseconds: 6 * 3_600_000, bytes: 256 << 20 };

/** What a CA of the first release leaves out of its status. A list can still be exported from one. */
const FIRST_RELEASE = { unconfirmed: false, invited: 0, nextKeyEpoch: null };

const { unconfirmed, invited, nextKeyEpoch } = Answers.status.fields;
const AnyStatus = Schema.Struct({
  ...Answers.status.fields,
  unconfirmed: Schema.optionalKey(unconfirmed),
  invited: Schema.optionalKey(invited),
  nextKeyEpoch: Schema.optionalKey(nextKeyEpoch),
});

const bare = (invitees: readonly Invitee[]): Invitee[] =>
  invitees.map(({ name, pseudonyms }) => ({ name, pseudonyms }));

/** The CA at `base`, for whoever holds its administrator token. */
export const remoteAdministration = Effect.fnUntraced(function* (
  base: URL,
  token: Redacted.Redacted<string>,
): Effect.fn.Return<Administration, BadInput, Transport> {
  if (!/^[\x21-\x7e]+$/.test(Redacted.value(token))) {
    return yield* new BadInput({ message: "the administrator token is empty, or is not one word of ASCII" });
  }
  const transport = yield* Transport;
  const headers = { authorization: `Bearer ${Redacted.value(token)}`, "content-type": "application/json" };
  const garbled = new Unavailable({ message: `${base.origin} did not answer as a LARA CA does` });

  /** Posts `payload`, or with none, gets. */
  const call = <A>(
    path: string,
    schema: Schema.Codec<A, unknown>,
    payload?: object,
  ): Effect.Effect<A, AuthorityError> => {
    const request = payload
      ? { method: "POST", headers, body: utf8(JSON.stringify(payload)) }
      : { method: "GET", headers };
    const decode = Schema.decodeUnknownEffect(Schema.fromJsonString(schema));
    return callCa(under(base, `/admin/${path}`), request, LIMITS).pipe(
      Effect.flatMap((body) => Effect.mapError(decode(new TextDecoder().decode(body)), () => garbled)),
      Effect.provideService(Transport, transport),
    );
  };

  const epochs: Pick<Administration, "beginEpoch" | "confirmEpoch"> = {
    beginEpoch: (to) => call("epochs", Answers.rollover, { to }),
    confirmEpoch: (epoch, report = Effect.void) =>
      Effect.asVoid(Effect.andThen(report, call("epochs/confirm", Answers.confirm, { epoch }))),
  };

  // Callers may pass objects that hold more than we ask for, such as paths. Only what is named here is sent.
  return {
    ...epochs,
    status: Effect.map(call("status", AnyStatus), (status) => ({ ...FIRST_RELEASE, ...status })),
    log: (limit) => call(`log?limit=${limit}`, Answers.log),
    invite: (invitees, { days, again, capped } = {}) =>
      Effect.map(
        call("invite", Answers.invite, { invitees: bare(invitees), days, again, capped }),
        ({ invitations }) => invitations.map((text) => Redacted.make(text)),
      ),
    inviteAll: (invitees, { days, again, capped, onlyNew, dryRun, provisional, blind } = {}) => {
      const order = { invitees: bare(invitees), days, again, capped, onlyNew, dryRun, provisional, blind };
      return Effect.map(call("invitations", Answers.inviteAll, order), (all) =>
        all.map(({ invitation, ...rest }) => ({
          ...rest,
          ...(invitation && { invitation: Redacted.make(invitation) }),
        })),
      );
    },
    confirmInvitations: (names) => Effect.asVoid(call("invitations/confirm", Answers.confirm, { names })),
    withdraw: (names, { dryRun } = {}) => call("withdraw", Answers.withdraw, { names, dryRun }),
    clients: ({ states, contains, names, after, limit } = {}) =>
      call("clients", Answers.clients, { states, contains, names, after, limit }),
    grant: yield* httpCourier(base),
    revoke: (names) => call("revoke", Answers.revoke, { names }),
    revokeAll: ({ names, wallets }, { dryRun, blind } = {}) =>
      call("revocations", Answers.revokeAll, { names, wallets, dryRun, blind }),
    revokePseudonyms: (pseudonyms, { walletOnly, dryRun } = {}) =>
      call("revoke-pseudonyms", Answers.revokePseudonyms, { pseudonyms, walletOnly, dryRun }),
    publish: (after) => call("publish", Answers.publish, { after }),
    configure: ({ encoder, rate, quota, hashes, levels, factor, segmentBytes }) =>
      call("configure", Answers.configure, { encoder, rate, quota, hashes, levels, factor, segmentBytes }),
    rollover: rollOver(epochs),
    rotate: Effect.map(call("rotate", Answers.rotate, {}), ({ fromEpoch }) => fromEpoch),
    trace: (pseudonym) => call("trace", Answers.trace, { pseudonym }),
    tokens: {
      issue: ({ name, role, pseudonyms }) =>
        Effect.map(call("tokens", Answers.issueToken, { name, role, pseudonyms }), (made) => ({
          ...made,
          token: Redacted.make(made.token),
        })),
      withdraw: (name) => call("tokens/withdraw", Answers.withdrawToken, { name }),
      list: call("tokens", Answers.tokens),
    },
    list: Stream.unwrap(
      Effect.map(
        Effect.provideService(fetchList(base, 0), Transport, transport),
        (list) => list ?? Stream.fail(garbled),
      ),
    ),
  };
});
