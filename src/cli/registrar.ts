// A registrar's own commands. It invites, lists and revokes with those of `lara ca`, and --registrar.
import * as Argument from "effect/cli/Argument";
import * as Command from "effect/cli/Command";
import * as Flag from "effect/cli/Flag";
import * as Effect from "effect/Effect";
import { withDatabaseUrl } from "./database-url.ts";
import { json, optional, required } from "./flags.ts";
import { report } from "./output.ts";

const dir = required(Flag.String("dir"), "D", "The registrar's directory");

const stores = Effect.promise(() => import("../registrar/store.ts"));

const init = Command.make(
  "init",
  {
    dir,
    databaseUrlFile: optional(
      Flag.String("database-url-file"),
      "FILE",
      "Keep the names in the PostgreSQL database whose URL this file holds; never the CA's",
    ),
    json,
  },
  Effect.fnUntraced(function* (flags) {
    // LARA_DATABASE_URL is the CA's, so it is not a default here.
    const url = flags.databaseUrlFile === undefined ? undefined : (yield* withDatabaseUrl(flags)).databaseUrl;
    const advice = `created a registrar; back up ${flags.dir}, and keep it from the CA's operator`;
    yield* (yield* stores).createStore(flags.dir, url, report(flags.json, { dir: flags.dir }, advice));
  }),
).pipe(Command.withDescription("Create the store in which a registrar keeps names"));

const identify = Command.make(
  "identify",
  {
    handle: Argument.String("HANDLE").pipe(Argument.withDescription("As `lara ca trace` printed it")),
    dir,
    json,
  },
  Effect.fnUntraced(function* (flags) {
    const name = yield* (yield* (yield* stores).openStore(flags.dir)).identify(flags.handle);
    yield* report(flags.json, { name, handle: flags.handle }, name);
  }, Effect.scoped),
).pipe(Command.withDescription("Name the member behind a handle"));

const handle = Command.make(
  "handle",
  { name: Argument.String("NAME").pipe(Argument.withDescription("The member")), dir, json },
  Effect.fnUntraced(function* (flags) {
    const handle = yield* (yield* (yield* stores).openStore(flags.dir)).lookUp(flags.name);
    yield* report(flags.json, { name: flags.name, handle }, handle);
  }, Effect.scoped),
).pipe(
  Command.withDescription("Show what the CA calls a member, as its operator needs to allow a second wallet"),
);

export const registrar = Command.make("registrar").pipe(
  Command.withDescription("Keep members' names apart from the CA"),
  Command.withSubcommands([init, identify, handle]),
);
