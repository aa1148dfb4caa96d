import * as Command from "effect/cli/Command";
import * as Flag from "effect/cli/Flag";
import * as Effect from "effect/Effect";
import { BadInput } from "../base/errors.ts";
import { listen } from "../http/listen.ts";
import { parseOrigin } from "../http/url.ts";
import type { Readings } from "../http/verifier/metrics.ts";
import { parseOrigins } from "../http/verifier/origins.ts";
import { parsePrefix } from "../http/verifier/paths.ts";
import { databaseUrlFile, withDatabaseUrl } from "./database-url.ts";
import { caKey, json, listening, optional, positive, readTlsCa, required, tlsCa, unsafe } from "./flags.ts";
import { logToStderr } from "./output.ts";
import { serveUntilStopped } from "./serving.ts";
import { upstreamFlags, upstreamOf } from "./upstream.ts";

const serve = Command.make(
  "serve",
  {
    caKey,
    list: optional(Flag.String("list"), "FILE", "Follow this list file"),
    ca: optional(Flag.String("ca"), "URL", "Follow this running CA"),
    origins: required(
      Flag.String("origin"),
      "URL",
      "An origin that clients use (repeatable; default: the listening address)",
    ).pipe(Flag.atLeast(0)),
    publicPaths: required(
      Flag.String("public"),
      "PREFIX",
      "Paths under this need no pseudonym (repeatable)",
    ).pipe(Flag.atLeast(0)),
    ...upstreamFlags,
    ...listening,
    allowOrigins: required(
      Flag.String("allow-origin"),
      "URL",
      "Let web pages of this origin call (repeatable)",
    ).pipe(Flag.atLeast(0)),
    state: optional(
      Flag.String("state"),
      "FILE",
      "Where to remember the newest list, so as never to roll back",
    ),
    grace: optional(
      Flag.Finite("grace"),
      "SECONDS",
      "How long handshakes begun under a replaced list may still finish (default: 2)",
    ),
    filterBudget: optional(
      positive("filter-budget"),
      "MB",
      "bloom, hbfa: megabytes of filters a second for one address (default 250)",
    ),
    databaseUrlFile,
    tlsCa,
    unsafe,
    json,
  },
  (flags) =>
    Effect.gen(function* () {
      const { scopedVerifier } = yield* Effect.promise(() => import("../library/verifier.ts"));
      const { makeGateway } = yield* Effect.promise(() => import("../http/verifier/gateway.ts"));
      if (flags.origins.length === 0 && (flags.host === "0.0.0.0" || flags.host === "::")) {
        return yield* new BadInput({ message: `no client calls us ${flags.host}; pass --origin` });
      }
      const run = Effect.runForkWith(yield* Effect.context());
      const warn = (message: string): void => void run(Effect.logWarning(message));
      const publicPaths = yield* Effect.forEach(flags.publicPaths, parsePrefix);
      const allowOrigins = yield* Effect.forEach(flags.allowOrigins, parseOrigin);
      const { upstream, limits } = yield* upstreamOf(
        { ...flags, nameOrigin: flags.preserveHost || flags.origins.length > 1 },
        warn,
      );

      const listener = yield* listen(flags, limits);
      const origins = yield* parseOrigins(flags.origins.length > 0 ? flags.origins : listener.url);
      const options = yield* withDatabaseUrl({
        ...flags,
        origin: origins,
        tlsCa: yield* readTlsCa(flags.tlsCa),
      });
      const guard = yield* scopedVerifier(options);
      const parts = { gate: guard.gate, origins, allowOrigins, publicPaths, upstream };
      yield* listener.handle(makeGateway({ ...parts, warn: flags.stripAddresses ? undefined : warn }), {
        webSockets: upstream !== undefined,
      });

      const readings = Effect.sync(
        (): Readings => [
          [
            "lara_verifier_list_sequence",
            "The number of the list in force, or 0",
            guard.list()?.sequence ?? 0,
          ],
          ["lara_verifier_epoch", "The epoch of the list in force, or 0", guard.list()?.epoch ?? 0],
          [
            "lara_verifier_list_silence_seconds",
            "Seconds since the verifier last knew that it had the newest list",
            guard.contact().silentSeconds,
          ],
          [
            "lara_verifier_list_refused",
            "1 if the last list offered was refused, else 0",
            Number(guard.contact().refusing),
          ],
        ],
      );
      return yield* serveUntilStopped(listener.url, flags, readings);
    }).pipe(Effect.scoped, Effect.provide(logToStderr(flags.json))),
).pipe(
  Command.withDescription("Admit unrevoked clients, and refuse everyone else"),
  Command.withExamples([
    { command: "lara verifier serve --ca-key ca/ca.pub --list current.list --port 8400" },
    {
      command:
        "lara verifier serve --ca-key ca.pub --ca http://127.0.0.1:7400 --port 8400 --upstream http://127.0.0.1:3000",
    },
  ]),
);

export const verifier = Command.make("verifier").pipe(
  Command.withDescription("The verifier: guard an HTTP service"),
  Command.withSubcommands([serve]),
);
