import { createInterface } from "node:readline";
import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import * as Result from "effect/Result";
import { BadInput } from "../../base/errors.ts";
import { Crypto } from "../../crypto/crypto.ts";
import type { FileError } from "../../platform/files.ts";
import { readSecret } from "../../platform/text.ts";
import { parseInvitation } from "../../protocol/invitation.ts";

/** Reads lines at a terminal, showing none, until they make an invitation or an empty one ends them. */
const paste = Effect.fnUntraced(function* () {
  const crypto = yield* Crypto;
  const terminal = yield* Effect.acquireRelease(
    Effect.sync(() => createInterface({ input: process.stdin, terminal: true, historySize: 0 })),
    (opened) => Effect.sync(() => opened.close()),
  );
  terminal.on("SIGINT", () => process.emit("SIGINT"));
  process.stderr.write("Paste the invitation (it is not shown), and press Enter until it is taken:\n");
  return yield* Effect.promise(async () => {
    let text = "";
    for await (const line of terminal) {
      if (line.trim() === "" && text !== "") break;
      text += line.trim();
      if (Result.isSuccess(parseInvitation(crypto, Redacted.make(text)))) break;
    }
    return Redacted.make(text);
  });
}, Effect.scoped);

/** Whether an argument is an invitation, or the start of one, and not a file's name. */
export const isInvitation = (argument: string): boolean => /lara-invitation-v\d\.\s*[\w-]{16}/.test(argument);

/** What to say to someone who has put an invitation on the command line. */
export const NOT_AN_ARGUMENT =
  "an invitation is a secret, and is never an argument: run lara client enroll --wallet FILE, and paste it";

/** The invitation in a file, or on standard input. */
export function readInvitation(path = "-"): Effect.Effect<Redacted.Redacted<string>, FileError, Crypto> {
  if (isInvitation(path)) return Effect.fail(new BadInput({ message: NOT_AN_ARGUMENT }));
  return path === "-" && process.stdin.isTTY ? paste() : readSecret(path);
}
