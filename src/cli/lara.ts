import * as Command from "effect/cli/Command";
import * as Effect from "effect/Effect";
import * as References from "effect/References";
import { ca } from "./ca/index.ts";
import { client } from "./client/index.ts";
import { encoder } from "./flags.ts";
import { list } from "./list.ts";
import { plan } from "./plan.ts";
import { registrar } from "./registrar.ts";
import { verifier } from "./verifier.ts";

const demo = Command.make("demo", { encoder }, (flags) =>
  Effect.promise(() => import("./demo.ts")).pipe(
    Effect.flatMap(({ runDemo }) => runDemo(flags.encoder)),
    Effect.provideService(References.MinimumLogLevel, "Warn"),
  ),
).pipe(Command.withDescription("Watch two clients authenticate, and one learn that it is revoked"));

/** The whole command line. */
export const lara = Command.make("lara").pipe(
  Command.withShortDescription("Anonymous authentication with immediate revocation"),
  Command.withDescription(
    "Anonymous authentication with immediate revocation.\n  Exit codes: 0 done, 1 failed, 2 bad usage or input, 3 revoked, 4 the verifier misbehaved, 5 out of pseudonyms.",
  ),
  Command.withSubcommands([demo, ca, registrar, verifier, client, list, plan]),
);
