// The member's agent, and the command line's own client, in this process.
import * as Effect from "effect/Effect";
import * as Logger from "effect/Logger";
import { connect } from "../../src/cli/client/connect.ts";
import { follow } from "../../src/cli/client/follow.ts";
import { type AgentOptions, serveAgent } from "../../src/http/agent/agent.ts";
import { acquire } from "../../src/library/scoped.ts";

/** A loaded machine must not look like a verifier that stalls. */
const PATIENT = { stepTimeout: 120 };

/** Starts `lara client proxy`. Its `value` is its origin. */
export const startAgent = (wallet: string, service: string, options: Partial<AgentOptions> = {}) =>
  acquire(
    Effect.flatMap(connect({ wallet }), ({ services }) =>
      Effect.provideContext(serveAgent(new URL(service), { port: 0, ...PATIENT, ...options }), services),
    ).pipe(Effect.provide(Logger.layer([]))),
  );

/** Does as `lara client get -L`. */
export const getFollowing = (wallet: string, url: string): Promise<unknown> =>
  Effect.runPromise(
    Effect.flatMap(connect({ wallet }), ({ services }) => {
      const wish = { url: new URL(url), implied: "GET", method: undefined, headers: new Map() } as const;
      return Effect.provideContext(follow(wish, 1, PATIENT), services);
    }),
  );
