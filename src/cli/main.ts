#!/usr/bin/env node
// Runs a command, and turns its end into an exit code and at most one line on standard error.
import { createRequire } from "node:module";
import * as NodeServices from "@effect/platform-node/NodeServices";
import * as Cause from "effect/Cause";
import * as CliConfig from "effect/cli/CliConfig";
import * as CliError from "effect/cli/CliError";
import * as CliOutput from "effect/cli/CliOutput";
import * as Command from "effect/cli/Command";
import * as GlobalFlag from "effect/cli/GlobalFlag";
import * as Effect from "effect/Effect";
import * as Exit from "effect/Exit";
import { Observer } from "../authority/observer.ts";
import { printable, withoutSecrets } from "../base/errors.ts";
import { Crypto } from "../crypto/crypto.ts";
import { nodeCrypto } from "../crypto/node.ts";
import { causeOf } from "../platform/files.ts";
import { isSilent, spelledOut } from "./client/curl-words.ts";
import { isInvitation, NOT_AN_ARGUMENT } from "./client/paste.ts";
import { lara } from "./lara.ts";
import { logToStderr, progressLine, withFlags } from "./output.ts";
import { wasServing } from "./serving.ts";

const EXIT_CODES = {
  Unavailable: 1,
  BadInput: 2,
  Invalid: 2,
  Revoked: 3,
  VerifierMisbehaved: 4,
  OutOfPseudonyms: 5,
} as const;

const { version } = createRequire(import.meta.url)("../../package.json") as { version: string };

const args = process.argv.slice(2);

function fail(code: number, message: string): number {
  // As in curl, -s hides what went wrong, but not a mistake in the command.
  if (code !== 2 && isSilent(args)) return code;
  process.stderr.write(
    `${process.stderr.isTTY ? "\r\x1b[K" : ""}lara: ${printable(withoutSecrets(withFlags(message)))}\n`,
  );
  return code;
}

// The shell may have split an invitation into pieces that no longer look like a secret, or look like `-h`.
const pasted = process.argv.some(isInvitation);

function usage(error: CliError.CliError): number {
  if (pasted) return fail(2, NOT_AN_ARGUMENT);
  if (error._tag !== "ShowHelp") return fail(2, error.message);
  // With no error to report, the help was printed because a subcommand is missing.
  if (error.errors.length === 0) return 2;
  const causes = error.errors.map(({ message }) => message.replace(/\s+/g, " ")).join("; ");
  return fail(2, `${causes} (see ${error.commandPath.join(" ")} --help)`);
}

const program = Command.runWith(lara, { version })(spelledOut(args)).pipe(
  Effect.map(() => (pasted && args.includes("enroll") ? fail(2, NOT_AN_ARGUMENT) : 0)),
  Effect.catch((error) =>
    Effect.succeed(CliError.isCliError(error) ? usage(error) : fail(EXIT_CODES[error._tag], error.message)),
  ),
  Effect.provideService(Crypto, nodeCrypto),
  Effect.provideService(Observer, progressLine(process.stderr)),
  Effect.provideService(CliOutput.Presenter, {
    present: (event) =>
      event._tag === "InvalidInvocation" ? Effect.void : CliOutput.defaultPresenter.present(event),
  }),
  Effect.provide([
    NodeServices.layer,
    logToStderr(false),
    CliConfig.layer({ builtIns: [GlobalFlag.Help, GlobalFlag.Version, GlobalFlag.Completions] }),
  ]),
);

// A first signal stops the command cleanly. A second is left to kill us.
const stop = new AbortController();
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => stop.abort());
// A reader that has gone, as in `lara … | head`, is no reason for a stack trace.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});

const exit = await Effect.runPromiseExit(program, { signal: stop.signal });
if (Exit.isSuccess(exit)) process.exitCode = exit.value;
else if (stop.signal.aborted) process.exitCode = wasServing() ? 0 : fail(1, "interrupted");
else process.exitCode = fail(1, `internal error: ${causeOf(Cause.squash(exit.cause))}`);

// Nothing is left to wait for but our output, though a timer or a socket may linger.
process.stdout.write("", () => process.stderr.write("", () => process.exit()));
