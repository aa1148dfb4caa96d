import * as Command from "effect/cli/Command";
import { clients, revoke, trace, withdraw } from "./clients.ts";
import { backup, configure, init, log, restore, rotate, status } from "./keeping.ts";
import { exportCommand, publish, rollover } from "./lists.ts";
import { enroll, invite } from "./newcomers.ts";
import { move, worker } from "./postgres.ts";
import { serve } from "./serve.ts";
import { token } from "./tokens.ts";

export const ca = Command.make("ca").pipe(
  Command.withDescription("The certification authority: enrol and revoke clients, and publish lists"),
  Command.withSubcommands([
    init,
    serve,
    status,
    configure,
    clients,
    enroll,
    invite,
    withdraw,
    revoke,
    trace,
    exportCommand,
    publish,
    rollover,
    rotate,
    token,
    log,
    backup,
    restore,
    move,
    worker,
  ]),
);
