import * as Command from "effect/cli/Command";
import * as Flag from "effect/cli/Flag";
import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import type { Status } from "../../authority/administration.ts";
import { Observer, silent } from "../../authority/observer.ts";
import { BadInput, quote } from "../../base/errors.ts";
import { listen } from "../../http/listen.ts";
import type { Readings } from "../../http/verifier/metrics.ts";
import { readSecret } from "../../platform/text.ts";
import { databaseUrlFile, withDatabaseUrl } from "../database-url.ts";
import { json, listening, optional, positive, whole } from "../flags.ts";
import { logToStderr } from "../output.ts";
import { serveUntilStopped } from "../serving.ts";
import { building, dir, directory } from "./target.ts";

const MIN_TOKEN_LENGTH = 32;

const readingsOf = (status: Status): Readings => [
  ["lara_ca_list_sequence", "The number of the current list", status.list.sequence],
  ["lara_ca_list_bytes", "The size of the current list", status.list.bytes],
  ["lara_ca_epoch", "The current epoch", status.epoch],
  ["lara_ca_clients", "Clients, revoked ones included", status.clients],
  ["lara_ca_invitations", "Open invitations", status.invited],
  ["lara_ca_revoked_clients", "Revoked clients", status.revoked],
  ["lara_ca_pending", "1 while an order is in no published list", Number(status.pending)],
  ["lara_ca_standby_lists", "Standby lists that are ready", status.standby],
];

export const serve = Command.make(
  "serve",
  {
    dir,
    databaseUrlFile,
    ...listening,
    adminPort: optional(
      whole("admin-port", 0, 65_535),
      "P",
      "Take orders on this port alone. It serves lists and grants too, with no budget",
    ),
    adminHost: optional(Flag.String("admin-host"), "ADDRESS", "Address for --admin-port (default 127.0.0.1)"),
    budget: optional(positive("budget"), "N", "Multiply the budgets of anonymous work by N (default 1)"),
    standby: optional(whole("standby", 0, 16), "N", "Lists to keep ready for revocations (default 2)"),
    epochDays: optional(
      positive("epoch-days"),
      "N",
      "Roll over when the epoch is this old (default: only when told)",
    ),
    ...building,
    json,
  },
  (flags) =>
    Effect.gen(function* () {
      const { openDirectory, pathsOf } = yield* directory;
      const { serveCa } = yield* Effect.promise(() => import("../../http/ca/server.ts"));
      const { CA_CONNECTIONS } = yield* Effect.promise(() => import("../../http/ca/connections.ts"));
      const { keepUp } = yield* Effect.promise(() => import("../../authority/upkeep.ts"));

      const options = yield* withDatabaseUrl({ ...flags, standby: flags.standby ?? 2 });
      const ca = yield* openDirectory(flags.dir, options);
      const tokenFile = pathsOf(flags.dir).token;
      const token = yield* readSecret(tokenFile);
      if (Redacted.value(token).length < MIN_TOKEN_LENGTH) {
        return yield* new BadInput({
          message: `${quote(tokenFile)} must hold ${MIN_TOKEN_LENGTH} characters or more`,
        });
      }
      const listener = yield* listen(flags, { maxConnections: CA_CONNECTIONS.total + 1 });
      const { adminPort: port, adminHost: host, budget } = flags;
      if (port === undefined && host !== undefined) {
        return yield* new BadInput({ message: "--admin-host needs --admin-port" });
      }
      const admin = port === undefined ? undefined : yield* listen({ ...flags, port, host });
      yield* keepUp(ca, flags.epochDays);
      yield* serveCa(ca, token, listener, { admin, budget });
      const readings = Effect.map(ca.status, readingsOf);
      return yield* serveUntilStopped(listener.url, { ...flags, admin: admin?.url }, readings);
    }).pipe(Effect.scoped, Effect.provideService(Observer, silent), Effect.provide(logToStderr(flags.json))),
).pipe(
  Command.withDescription(
    "Run the CA: lists for verifiers, pseudonyms for clients, and the administrator API",
  ),
  Command.withExamples([{ command: "lara ca serve --dir ca --port 7400" }]),
);
