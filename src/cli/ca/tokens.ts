// The commands that hand out the CA's powers, and take them back.
import * as Argument from "effect/cli/Argument";
import * as Command from "effect/cli/Command";
import * as Flag from "effect/cli/Flag";
import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import { ROLES, tokenPrefix } from "../../authority/membership/roles.ts";
import { quote } from "../../base/errors.ts";
import { mayReplace, writeWhole } from "../../platform/files.ts";
import { optional, required } from "../flags.ts";
import { columns, report } from "../output.ts";
import { open, target } from "./target.ts";

const name = Argument.String("NAME").pipe(Argument.withDescription("What the log calls the token"));

const issue = Command.make(
  "issue",
  {
    name,
    role: required(Flag.Literals("role", ROLES), "R", "What it may do"),
    out: required(Flag.String("out"), "FILE", "The file to write, which is secret"),
    pseudonyms: optional(
      Flag.Int("pseudonyms"),
      "N",
      "For a registrar: the size of its invitations (default 1000)",
    ),
    ...target,
  },
  Effect.fnUntraced(function* (flags) {
    const { name, role, pseudonyms, out: file } = flags;
    yield* mayReplace(file, tokenPrefix(role), `a token with the role ${role}`);
    const { token, replaced } = yield* (yield* open(flags)).tokens.issue({ name, role, pseudonyms });
    yield* writeWhole(file, `${Redacted.value(token)}\n`, { secret: true });
    const earlier = replaced ? "; the earlier token of that name no longer works" : "";
    yield* report(
      flags.json,
      { name, role, file, replaced },
      `${name}: ${role}'s token in ${file}${earlier}`,
    );
  }, Effect.scoped),
).pipe(
  Command.withDescription("Make a token for the API, in place of any of that name"),
  Command.withExamples([
    { command: "lara ca token issue --dir ca forum --role moderator --out forum.token" },
  ]),
);

const withdraw = Command.make(
  "withdraw",
  { name, ...target },
  Effect.fnUntraced(function* (flags) {
    const status = yield* (yield* open(flags)).tokens.withdraw(flags.name);
    yield* report(flags.json, status, `withdrew the token ${quote(status.name)}`);
  }, Effect.scoped),
).pipe(Command.withDescription("Make a token useless"));

const list = Command.make(
  "list",
  target,
  Effect.fnUntraced(function* (flags) {
    const tokens = yield* (yield* open(flags)).tokens.list;
    const rows = tokens.map(({ name, role, issued, withdrawn }) => [name, role, issued, withdrawn ?? ""]);
    const lines = columns([["Name", "Role", "Issued", "Withdrawn"], ...rows]);
    yield* report(flags.json, tokens, rows.length > 0 ? lines : "the CA has no token but its admin.token");
  }, Effect.scoped),
).pipe(Command.withDescription("Show the tokens that were issued"));

export const token = Command.make("token").pipe(
  Command.withDescription("Tokens for administrators, registrars and moderators"),
  Command.withSubcommands([issue, withdraw, list]),
);
