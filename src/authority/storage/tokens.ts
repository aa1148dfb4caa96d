// The tokens that a CA has issued for its API. Each is on record as a digest.
import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import { toBase64Url, toHex, utf8 } from "../../base/bytes.ts";
import { BadInput, quote } from "../../base/errors.ts";
import { Crypto, randomBytes } from "../../crypto/crypto.ts";
import { checkPseudonyms, DEFAULT_PSEUDONYMS } from "../../protocol/grant.ts";
import { ROLES, type Role, type TokenStatus, type TokenTerms, tokenPrefix } from "../membership/roles.ts";
import { logAction } from "./action-log.ts";
import { Database } from "./database.ts";
import { timestamp } from "./registry.ts";

type Row = Omit<TokenStatus, "pseudonyms"> & { readonly pseudonyms: number | null };

const statusOf = ({ name, role, pseudonyms, issued, withdrawn }: Row): TokenStatus => ({
  ...{ name, role, issued, withdrawn },
  ...(pseudonyms !== null && { pseudonyms }),
});

/** A token's prefix sets it apart from all else that is hashed. */
const digestOf = (token: Redacted.Redacted<string>): Effect.Effect<string, never, Crypto> =>
  Crypto.useSync((crypto) => toHex(crypto.sha256(utf8(Redacted.value(token)))));

const refuse = (message: string): BadInput => new BadInput({ message });

/** See `Tokens.issue`. Run it in a transaction. */
export const issueToken = Effect.fnUntraced(function* ({ name, role, pseudonyms }: TokenTerms) {
  const { sql } = yield* Database;
  if (!/^\w[\w.-]{0,63}$/.test(name)) {
    return yield* refuse("a token's name is up to 64 letters, digits, dots, dashes and underscores");
  }
  if (!ROLES.includes(role)) return yield* refuse(`a role is one of: ${ROLES.join(", ")}`);
  if (role !== "registrar" && pseudonyms !== undefined)
    return yield* refuse("`pseudonyms` is for a registrar's token");
  const size = role === "registrar" ? (pseudonyms ?? DEFAULT_PSEUDONYMS) : null;
  if (size !== null) yield* Effect.fromResult(checkPseudonyms(size));

  const [earlier] = yield* sql<{ role: Role; withdrawn: string | null }>`
    SELECT role, withdrawn FROM tokens WHERE name = ${name}`;
  // In the log, a name stands for one role for ever.
  if (earlier && earlier.role !== role) {
    return yield* refuse(`the token ${quote(name)} has the role ${earlier.role}; choose another name`);
  }
  const token = Redacted.make(tokenPrefix(role) + toBase64Url(yield* randomBytes(32)));
  const row = { name, role, digest: yield* digestOf(token), issued: yield* timestamp() };
  yield* sql`DELETE FROM tokens WHERE name = ${name}`;
  yield* sql`INSERT INTO tokens ${sql.insert(size === null ? row : { ...row, pseudonyms: size })}`;
  yield* logAction("issue-token", `${name} (${role})`);
  return { token, replaced: earlier?.withdrawn === null };
});

/** See `Tokens.withdraw`. Run it in a transaction. */
export const withdrawToken = Effect.fnUntraced(function* (name: string) {
  const { sql } = yield* Database;
  const [row] = yield* sql<Row>`SELECT * FROM tokens WHERE name = ${name}`;
  if (!row) return yield* refuse(`no token is named ${quote(name)}`);
  if (row.withdrawn !== null) return statusOf(row);
  const withdrawn = yield* timestamp();
  yield* sql`UPDATE tokens SET withdrawn = ${withdrawn} WHERE name = ${name}`;
  yield* logAction("withdraw-token", name);
  return statusOf({ ...row, withdrawn });
});

/** Every token. */
export const readTokens = Database.use(({ sql }) =>
  Effect.map(sql<Row>`SELECT * FROM tokens ORDER BY issued, name`, (rows) => rows.map(statusOf)),
);

/** Withdraws every token, since a backup cannot know which were withdrawn after it. Run it in a transaction. */
export const withdrawAllTokens = Effect.flatMap(readTokens, (tokens) =>
  Effect.forEach(tokens, ({ name }) => withdrawToken(name)),
);

/** The token with this secret, unless there is none or it is withdrawn. */
export const findToken = Effect.fnUntraced(function* (token: Redacted.Redacted<string>) {
  const { sql } = yield* Database;
  const [row] =
    yield* sql<Row>`SELECT * FROM tokens WHERE digest = ${yield* digestOf(token)} AND withdrawn IS NULL`;
  return row ? statusOf(row) : undefined;
});
