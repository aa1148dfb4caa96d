import { existsSync, rmSync } from "node:fs";
import * as Command from "effect/cli/Command";
import * as Flag from "effect/cli/Flag";
import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import { createClient, type WalletStatus } from "../../library/client.ts";
import { json, optional, pseudonyms, unsafe, wallet } from "../flags.ts";
import { report, table } from "../output.ts";
import { connect, connecting } from "./connect.ts";
import { get } from "./get.ts";
import { readInvitation } from "./paste.ts";
import { proxy } from "./proxy.ts";

const show = (asJson: boolean, status: WalletStatus): Effect.Effect<void> => {
  const epochs = status.epochs.map(({ epoch, spent, remaining }) => [
    `epoch ${epoch}`,
    `${remaining} left, ${spent} spent`,
  ]);
  const standing = status.revoked ? "revoked" : "not known to be revoked";
  const state = epochs.length === 0 ? "its enrolment is unfinished; run the same command again" : standing;
  const ca = status.ca === undefined ? {} : { CA: status.ca };
  return report(
    asJson,
    status,
    ...table({ client: status.name, ...ca, state, ...Object.fromEntries(epochs) }),
  );
};

const atCa = {
  ...connecting,
  ca: optional(
    Flag.String("ca"),
    "URL",
    "The running CA (default: the one that the invitation or wallet names)",
  ),
  json,
};

const status = Command.make("status", { wallet, proxy: connecting.proxy, unsafe, json }, (flags) =>
  Effect.flatMap(createClient({ wallet: flags.wallet }).effect.status, (found) => show(flags.json, found)),
).pipe(Command.withDescription("Show what a wallet holds"));

const enroll = Command.make(
  "enroll",
  {
    invitation: optional(
      Flag.String("invitation"),
      "FILE",
      "A file with the invitation or its link (default: standard input)",
    ),
    ...atCa,
  },
  Effect.fnUntraced(function* (flags) {
    const invitation = Redacted.value(yield* readInvitation(flags.invitation));
    const { client } = yield* connect(flags);
    const isNew = !existsSync(flags.wallet);
    // After a lost answer the empty wallet is needed to finish. After a refusal it is only in the way.
    const discard = Effect.gen(function* () {
      if (isNew && (yield* client.status).epochs.length === 0) rmSync(flags.wallet);
    });
    const enrolled = Effect.tapErrorTag(client.enrol(flags.ca, invitation), ["BadInput", "Revoked"], () =>
      Effect.ignore(discard),
    );
    yield* show(flags.json, yield* enrolled);
  }),
).pipe(Command.withDescription("Make a wallet from a one-time invitation"));

const renew = Command.make(
  "renew",
  { pseudonyms, ...atCa },
  Effect.fnUntraced(function* (flags) {
    const { client } = yield* connect(flags);
    yield* show(flags.json, yield* client.renew(flags.ca, flags.pseudonyms));
  }),
).pipe(Command.withDescription("Refill a wallet. Do it on a schedule, at least once an epoch"));

export const client = Command.make("client").pipe(
  Command.withDescription("The client: make anonymous requests, and keep a wallet"),
  Command.withSubcommands([get, proxy, status, enroll, renew]),
);
