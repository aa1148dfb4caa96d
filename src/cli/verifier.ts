import * as Command from "effect/cli/Command";
import * as Flag from "effect/cli/Flag";
import * as Effect from "effect/Effect";
import { BadInput } from "../base/errors.ts";
import { listen } from "../http/listen.ts";
import { parseOrigin } from "../http/url.ts";
import type { Readings } from "../http/verifier/metrics.ts";
import { causeOf } from "../platform/files.ts";
import { databaseUrlFile, withDatabaseUrl } from "./database-url.ts";
import { caKey, json, listening, optional, readTlsCa, required, tlsCa, unsafe } from "./flags.ts";
import { logToStderr } from "./output.ts";
import { serveUntilStopped } from "./serving.ts";

const serve = Command.make(
  "serve",
  {
    caKey,
    list: optional(Flag.String("list"), "FILE", "Follow this list file"),
    ca: optional(Flag.String("ca"), "URL", "Follow this running CA"),
    origin: optional(
      Flag.String("origin"),
      "URL",
      "The origin that clients use (default: the listening address)",
    ),
    upstream: optional(
      Flag.String("upstream"),
      "URL",
      "Proxy admitted requests to this origin (default: answer 200)",
    ),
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
    databaseUrlFile,
    tlsCa,
    unsafe,
    json,
  },
  (flags) =>
    Effect.gen(function* () {
      const { scopedVerifier } = yield* Effect.promise(() => import("../library/verifier.ts"));
      const { acknowledge, proxyTo } = yield* Effect.promise(() => import("../http/verifier/gateway.ts"));
      if (flags.origin === undefined && (flags.host === "0.0.0.0" || flags.host === "::")) {
        return yield* new BadInput({ message: `no client calls us ${flags.host}; pass --origin` });
      }
      const run = Effect.runForkWith(yield* Effect.context());
      const warn = (error: unknown): void =>
        void run(Effect.logWarning(`the upstream failed: ${causeOf(error)}`));
      const application =
        flags.upstream === undefined ? acknowledge : proxyTo(yield* parseOrigin(flags.upstream), warn);

      const listener = yield* listen(flags);
      const origin = flags.origin ?? listener.url;
      const options = yield* withDatabaseUrl({ ...flags, origin, tlsCa: yield* readTlsCa(flags.tlsCa) });
      const guard = yield* scopedVerifier(options);
      yield* listener.handle((request, response) =>
        guard.middleware(request, response, () => application(request, response)),
      );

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
