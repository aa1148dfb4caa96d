import * as Command from "effect/cli/Command";
import { enroll, invite, revoke, trace } from "./clients.ts";
import { backup, configure, init, log, restore, rotate, status } from "./keeping.ts";
import { exportCommand, publish, rollover } from "./lists.ts";
import { move, worker } from "./postgres.ts";
import { serve } from "./serve.ts";

export const ca = Command.make("ca").pipe(
  Command.withDescription("The certification authority: enrol and revoke clients, and publish lists"),
  Command.withSubcommands([
    init,
    serve,
    status,
    configure,
    enroll,
    invite,
    revoke,
    trace,
    exportCommand,
    publish,
    rollover,
    rotate,
    log,
    backup,
    restore,
    move,
    worker,
  ]),
);
