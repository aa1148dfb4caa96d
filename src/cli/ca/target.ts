// Which CA a command addresses: one in a directory, or one behind its administrator API.

import * as Flag from "effect/cli/Flag";
import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import type * as Scope from "effect/Scope";
import type { Administration, AuthorityError } from "../../authority/administration.ts";
import { claimedRole } from "../../authority/membership/roles.ts";
import { BadInput } from "../../base/errors.ts";
import type { Crypto } from "../../crypto/crypto.ts";
import { nodeTransport } from "../../http/client/node-transport.ts";
import { Transport } from "../../http/client/transport.ts";
import { parseSecureUrl } from "../../http/url.ts";
import { readSecret } from "../../platform/text.ts";
import type { Membership } from "../../registrar/registrar.ts";
import { databaseUrlFile, withDatabaseUrl } from "../database-url.ts";
import { insecureHttp, json, optional, readTlsCa, required, tlsCa, toggle, unsafe, whole } from "../flags.ts";

export const dir = required(Flag.String("dir"), "D", "The CA's directory");

/** The flags of `AuthorityOptions` that say how this machine makes tokens. */
export const minting = {
  threads: optional(whole("threads", 0, 1024), "N", "Threads for tokens (default: one for each core)"),
  constantTime: toggle(
    "constant-time",
    "Make tokens with libsodium: far slower, but no look-up depends on a key",
  ),
  unsafe,
};

/** The flags of `AuthorityOptions` that every command which may build a list takes. */
export const building = {
  ...minting,
  workers: toggle("workers", "Have `lara ca worker` processes make the tokens of large lists"),
};

/** The flags that name a CA. */
export const target = {
  dir: optional(Flag.String("dir"), "D", "The CA's directory"),
  databaseUrlFile,
  url: optional(Flag.String("url"), "URL", "A running CA, in place of --dir"),
  tokenFile: optional(
    Flag.String("token-file"),
    "FILE",
    "With --url: the CA's admin.token, or a token that it issued (default: $LARA_ADMIN_TOKEN)",
  ),
  tlsCa,
  insecureHttp,
  unsafe,
  json,
};

/** The flags of the commands that a registrar can give too. */
export const membership = {
  ...target,
  registrar: optional(
    Flag.String("registrar"),
    "D",
    "Keep the names in this registrar's directory, and give the CA only handles",
  ),
};

export const dryRun = toggle("dry-run", "Show what would happen, and change nothing");

interface Target {
  readonly dir: string | undefined;
  readonly databaseUrlFile: string | undefined;
  readonly url: string | undefined;
  readonly tokenFile: string | undefined;
  readonly tlsCa: string | undefined;
  readonly insecureHttp: boolean;
  readonly unsafe: boolean;
}

/** The CA's own modules load only when a command needs them, to keep the client's commands quick. */
export const directory = Effect.promise(() => import("../../authority/directory.ts"));

/** Opens the CA that the flags name. */
export const open = Effect.fnUntraced(function* (
  flags: Target,
  asRegistrar = false,
): Effect.fn.Return<Administration, AuthorityError, Crypto | Scope.Scope> {
  const { dir, url, tokenFile } = flags;
  if (dir !== undefined && url === undefined) {
    return yield* (yield* directory).openDirectory(dir, yield* withDatabaseUrl(flags));
  }
  if (dir !== undefined || url === undefined)
    return yield* new BadInput({ message: "give either --dir or --url" });

  const base = yield* parseSecureUrl(url, flags.insecureHttp);
  const token = tokenFile
    ? yield* readSecret(tokenFile)
    : Redacted.make(process.env.LARA_ADMIN_TOKEN?.trim() ?? "");
  if (!tokenFile && Redacted.value(token) === "") {
    return yield* new BadInput({ message: "--url needs --token-file, or the token in LARA_ADMIN_TOKEN" });
  }
  if (claimedRole(Redacted.value(token)) === "registrar" && !asRegistrar) {
    // The CA would refuse too, but only after it had seen the names.
    return yield* new BadInput({
      message: "a registrar's token is only for invite, withdraw, revoke and clients, with --registrar",
    });
  }
  const { remoteAdministration } = yield* Effect.promise(() => import("../../http/ca/admin.ts"));
  const transport = nodeTransport({ ca: yield* readTlsCa(flags.tlsCa) });
  return yield* Effect.provideService(remoteAdministration(base, token), Transport, transport);
});

/** Opens the CA that the flags name, and with `--registrar`, the registrar that stands before it. */
export const openMembership = Effect.fnUntraced(function* (
  flags: Target & { readonly registrar: string | undefined },
): Effect.fn.Return<Membership, AuthorityError, Crypto | Scope.Scope> {
  if (flags.registrar === undefined) return yield* open(flags);
  const { openStore } = yield* Effect.promise(() => import("../../registrar/store.ts"));
  const { makeRegistrar } = yield* Effect.promise(() => import("../../registrar/registrar.ts"));
  return makeRegistrar(yield* openStore(flags.registrar), yield* open(flags, true));
});
