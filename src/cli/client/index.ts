import { existsSync, rmSync } from "node:fs";
import * as Command from "effect/cli/Command";
import * as Flag from "effect/cli/Flag";
import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import { createClient, type WalletStatus } from "../../library/client.ts";
import { readSecret } from "../../platform/text.ts";
import { insecureHttp, json, pseudonyms, readTlsCa, required, tlsCa, unsafe, wallet } from "../flags.ts";
import { report, table } from "../output.ts";
import { get } from "./get.ts";

const show = (asJson: boolean, status: WalletStatus): Effect.Effect<void> => {
  const epochs = status.epochs.map(({ epoch, spent, remaining }) => [
    `epoch ${epoch}`,
    `${remaining} left, ${spent} spent`,
  ]);
  const standing = status.revoked ? "revoked" : "not known to be revoked";
  const state = epochs.length === 0 ? "its enrolment is unfinished; run the same command again" : standing;
  return report(asJson, status, ...table({ client: status.name, state, ...Object.fromEntries(epochs) }));
};

const atCa = {
  wallet,
  ca: required(Flag.String("ca"), "URL", "The running CA"),
  tlsCa,
  insecureHttp,
  unsafe,
  json,
};

const status = Command.make("status", { wallet, unsafe, json }, (flags) =>
  Effect.flatMap(createClient(flags).effect.status, (found) => show(flags.json, found)),
).pipe(Command.withDescription("Show what a wallet holds"));

const enroll = Command.make(
  "enroll",
  {
    invitation: required(Flag.String("invitation"), "FILE", "The invitation, or - for standard input"),
    ...atCa,
  },
  Effect.fnUntraced(function* (flags) {
    const invitation = Redacted.value(yield* readSecret(flags.invitation));
    const client = createClient({ ...flags, tlsCa: yield* readTlsCa(flags.tlsCa) });
    const isNew = !existsSync(flags.wallet);
    // After a lost answer the empty wallet is needed to finish. After a refusal it is only in the way.
    const discard = Effect.gen(function* () {
      if (isNew && (yield* client.effect.status).epochs.length === 0) rmSync(flags.wallet);
    });
    const enrolled = Effect.tapErrorTag(
      client.effect.enrol(flags.ca, invitation),
      ["BadInput", "Revoked"],
      () => Effect.ignore(discard),
    );
    yield* show(flags.json, yield* enrolled);
  }),
).pipe(Command.withDescription("Make a wallet from a one-time invitation"));

const renew = Command.make(
  "renew",
  { pseudonyms, ...atCa },
  Effect.fnUntraced(function* (flags) {
    const client = createClient({ ...flags, tlsCa: yield* readTlsCa(flags.tlsCa) });
    yield* show(flags.json, yield* client.effect.renew(flags.ca, flags.pseudonyms));
  }),
).pipe(Command.withDescription("Refill a wallet. Do it on a schedule, at least once an epoch"));

export const client = Command.make("client").pipe(
  Command.withDescription("The client: make anonymous requests, and keep a wallet"),
  Command.withSubcommands([get, status, enroll, renew]),
);
