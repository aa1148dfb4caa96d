// The commands that take a CA past one machine.
import * as Command from "effect/cli/Command";
import * as Flag from "effect/cli/Flag";
import * as Effect from "effect/Effect";
import { databaseUrlFile, requireDatabaseUrl } from "../database-url.ts";
import { json, optional, required, unsafe, whole } from "../flags.ts";
import { counted, logToStderr, report } from "../output.ts";
import { untilStopped } from "../serving.ts";
import { dir } from "./target.ts";

export const move = Command.make(
  "move",
  { dir, databaseUrlFile, json },
  Effect.fnUntraced(function* (flags) {
    const { moveToPostgres } = yield* Effect.promise(() => import("../../authority/storage/postgres.ts"));
    yield* moveToPostgres(flags.dir, yield* requireDatabaseUrl(flags));
    const advice = "moved the CA to PostgreSQL; from now on, give every command on it the same URL";
    yield* report(flags.json, { dir: flags.dir }, advice);
  }),
).pipe(Command.withDescription("Move a CA, whole, from SQLite to an empty PostgreSQL database"));

export const worker = Command.make(
  "worker",
  {
    dir: required(Flag.String("dir"), "D", "A directory that holds the CA's ca.key, or a copy"),
    databaseUrlFile,
    threads: optional(whole("threads", 1, 1024), "N", "Threads for tokens (default: one for each core)"),
    unsafe,
    json,
  },
  (flags) =>
    Effect.gen(function* () {
      const { startWorker } = yield* Effect.promise(
        () => import("../../authority/building/workers/worker.ts"),
      );
      const threads = yield* startWorker(flags.dir, yield* requireDatabaseUrl(flags), flags);
      yield* report(flags.json, { threads }, `waiting for shards, with ${counted(threads, "thread")}`);
      return yield* untilStopped;
    }).pipe(Effect.scoped, Effect.provide(logToStderr(flags.json))),
).pipe(Command.withDescription("Make tokens for a CA in PostgreSQL that runs with --workers"));
