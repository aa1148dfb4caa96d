// The administrator's routes.
import * as Effect from "effect/Effect";
import * as HttpApiBuilder from "effect/http-api/HttpApiBuilder";
import * as Redacted from "effect/Redacted";
import type { Administration, AuthorityError } from "../../authority/administration.ts";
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
      rollover: () => answer(ca.rollover),
      rotate: () => answer(Effect.map(ca.rotate, (fromEpoch) => ({ fromEpoch }))),
      trace: ({ payload }) => answer(ca.trace(payload.pseudonym)),
    }),
  );
