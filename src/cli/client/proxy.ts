import * as Console from "effect/Console";
import * as Argument from "effect/cli/Argument";
import * as Command from "effect/cli/Command";
import * as Flag from "effect/cli/Flag";
import * as Effect from "effect/Effect";
import { parseSecureUrl } from "../../http/url.ts";
import type { EffectClient, RenewalOptions } from "../../library/client.ts";
import { allowSuite } from "../../protocol/unsafe.ts";
import { json, listening, optional, positive, pseudonyms, toggle } from "../flags.ts";
import { logToStderr } from "../output.ts";
import { untilStopped } from "../serving.ts";
import { attempting, connect, connecting } from "./connect.ts";

/** Renews for ever. A wallet that cannot be renewed is still good for a while, unless renewal was asked for. */
const renewing = Effect.fnUntraced(function* (
  client: EffectClient,
  { ca, every, pseudonyms }: RenewalOptions,
) {
  const run = Effect.runForkWith(yield* Effect.context());
  const onError = ({ message }: Error): void => void run(Effect.logWarning(`not renewed: ${message}`));
  const error = yield* Effect.flip(client.keepRenewed({ ca, every, pseudonyms, onError }));
  if (error._tag === "BadInput" && (ca ?? every ?? pseudonyms) !== undefined) return yield* error;
  yield* Effect.logWarning(`the wallet will not renew by itself: ${error.message}`);
  return yield* Effect.never;
});

export const proxy = Command.make(
  "proxy",
  {
    url: Argument.String("URL").pipe(Argument.withDescription("The protected service")),
    ...connecting,
    port: listening.port,
    keepCookies: toggle(
      "keep-cookies",
      "Return the service's cookies, as a login needs. The service can then link all of your requests",
    ),
    noScripts: toggle(
      "no-scripts",
      "Let none of the service's scripts run. A script can recognise your browser, and reach around --proxy",
    ),
    ca: optional(Flag.String("ca"), "URL", "The CA to renew at (default: the one that the wallet remembers)"),
    every: optional(
      positive("renew-every"),
      "SECONDS",
      "Mean time between renewals, which are random (default 900)",
    ),
    pseudonyms,
    ...attempting,
    json,
  },
  (flags) =>
    Effect.gen(function* () {
      const { serveAgent } = yield* Effect.promise(() => import("../../http/agent/agent.ts"));
      const service = yield* parseSecureUrl(flags.url, flags.insecureHttp);
      const { client, services } = yield* connect(flags, service);
      const status = yield* client.status;
      yield* Effect.fromResult(allowSuite(status.suite, flags.unsafe));

      const origin = yield* Effect.provideContext(serveAgent(new URL(service.origin), flags), services);
      const url = new URL(origin + service.pathname + service.search).href;
      yield* Console.log(flags.json ? JSON.stringify({ url }) : `listening on ${url}`);
      if (flags.keepCookies) {
        yield* Effect.logWarning(
          "cookies are kept, so the service can link all the requests that you make through this agent",
        );
      }
      return yield* Effect.raceFirst(untilStopped, renewing(client, flags));
    }).pipe(Effect.scoped, Effect.provide(logToStderr(flags.json))),
).pipe(
  Command.withDescription("Serve a protected service on 127.0.0.1, for a browser, curl or git"),
  Command.withExamples([
    { command: "lara client proxy --wallet alice.wallet --port 8080 https://service.example" },
  ]),
);
