// The administrator's routes.
import type { ServerResponse } from "node:http";
import * as NodeHttpServerRequest from "@effect/platform-node/NodeHttpServerRequest";
import * as Effect from "effect/Effect";
import * as HttpApiBuilder from "effect/http-api/HttpApiBuilder";
import * as Redacted from "effect/Redacted";
import type { Administration, AuthorityError } from "../../authority/administration.ts";
import { revealed } from "../../authority/membership/invitations.ts";
import { rollOver } from "../../authority/rollover.ts";
import { CaApi } from "./api.ts";

/** The body of each refusal. */
export type Problem = { [Tag in "BadInput" | "Revoked" | "Unavailable"]: { error: Tag; message: string } };

/** An effect with its failure as the API gives it. */
export const answer = <A>(
  effect: Effect.Effect<A, AuthorityError>,
): Effect.Effect<A, Problem[keyof Problem]> =>
  Effect.mapError(effect, ({ _tag, message }) => ({
    error: _tag === "Invalid" ? "BadInput" : _tag,
    message,
  }));

const CONFIRMED = { confirmed: true } as const;

/** Hands each order to a CA. */
export const orderRoutes = (ca: Administration) =>
  HttpApiBuilder.group(CaApi, "admin", (handlers) =>
    handlers.handleAll({
      status: () => answer(ca.status),
      log: ({ query }) => answer(ca.log(query.limit)),
      invite: ({ payload }) =>
        answer(
          Effect.map(ca.invite(payload.invitees, payload), (made) => ({
            invitations: made.map(Redacted.value),
          })),
        ),
      revoke: ({ payload }) => answer(ca.revoke(payload.names)),
      publish: ({ payload }) => answer(ca.publish(payload.after)),
      inviteAll: ({ payload }) =>
        answer(Effect.map(ca.inviteAll(payload.invitees, payload), (all) => all.map(revealed))),
      confirmInvitations: ({ payload }) => answer(Effect.as(ca.confirmInvitations(payload.names), CONFIRMED)),
      withdraw: ({ payload }) => answer(ca.withdraw(payload.names, payload)),
      clients: ({ query }) => answer(ca.clients({ ...query, states: query.state })),
      findClients: ({ payload }) => answer(ca.clients(payload)),
      revokeAll: ({ payload }) => answer(ca.revokeAll(payload, payload)),
      revokePseudonyms: ({ payload }) => answer(ca.revokePseudonyms(payload.pseudonyms, payload)),
      configure: ({ payload }) => answer(ca.configure(payload)),
      beginEpoch: ({ payload }) => answer(ca.beginEpoch(payload.to)),
      confirmEpoch: ({ payload }) => answer(Effect.as(ca.confirmEpoch(payload.epoch), CONFIRMED)),
      // This caller will not confirm, so the answer is written first, and counts as heard once it has left.
      rollover: ({ request }) => {
        const response = NodeHttpServerRequest.toServerResponse(request) as ServerResponse;
        return answer(
          rollOver(ca, undefined, (list) =>
            Effect.suspend(() => {
              if (response.destroyed) return Effect.interrupt;
              response.writeHead(200, { "content-type": "application/json" }).end(JSON.stringify(list));
              return Effect.void;
            }),
          ),
        );
      },
      rotate: () => answer(Effect.map(ca.rotate, (fromEpoch) => ({ fromEpoch }))),
      tokens: () => answer(ca.tokens.list),
      issueToken: ({ payload }) =>
        answer(
          Effect.map(ca.tokens.issue(payload), (made) => ({ ...made, token: Redacted.value(made.token) })),
        ),
      withdrawToken: ({ payload }) => answer(ca.tokens.withdraw(payload.name)),
      trace: ({ payload }) => answer(ca.trace(payload.pseudonym)),
    }),
  );
