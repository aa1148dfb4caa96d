// `ca.key`: the CA's root secrets, one line each. The database says which of them serves which epochs.
// `ca.pub`: a copy of what the database says, for verifiers.
import { existsSync } from "node:fs";
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import * as Result from "effect/Result";
import { equal, fromBase64Url, toBase64Url } from "../base/bytes.ts";
import { BadInput, quote } from "../base/errors.ts";
import { Crypto } from "../crypto/crypto.ts";
import { signerOf } from "../crypto/keys.ts";
import type { Secret } from "../crypto/suite.ts";
import { formatTrust, parseTrust, type Trust } from "../crypto/trust.ts";
import type { FileError } from "../platform/files.ts";
import { updateFile } from "../platform/locked.ts";
import { readText } from "../platform/text.ts";
import { Database } from "./storage/database.ts";
import { readTrust } from "./storage/registry.ts";

/** The CA's root secrets. */
export interface Keyring {
  /** The root secret behind a public key. */
  rootOf(publicKey: Uint8Array): Effect.Effect<Secret, FileError>;
}

/** The CA's keyring. */
export const Keyring = Context.Service<Keyring>("lara-auth/Keyring");

const TAG = "lara-ca-secret-v1";

const parseRoots = Effect.fnUntraced(function* (path: string, text: string) {
  const words = text.trim().split(/\s+/);
  const roots: Secret[] = [];
  for (let at = 0; at < words.length; at += 2) {
    const root = words[at] === TAG ? fromBase64Url(words[at + 1] ?? "") : undefined;
    if (root?.length !== 32) {
      return yield* new BadInput({
        message: `${quote(path)} is truncated, altered, or not a LARA CA secret key`,
      });
    }
    roots.push(Redacted.make(root));
  }
  return roots;
});

/** Adds a root secret to the file, after any that it has. */
export const keepRoot = (path: string, root: Secret): Effect.Effect<void, FileError> =>
  updateFile(
    path,
    Effect.fnUntraced(function* (text) {
      const roots = [...(text === undefined ? [] : yield* parseRoots(path, text)), root];
      return roots.map((secret) => `${TAG} ${toBase64Url(Redacted.value(secret))}\n`).join("");
    }),
    { secret: true },
  );

/** Writes `ca.pub` from the database. That is read under the file's lock, so the file never goes back. */
export const writePublicKey = Effect.fnUntraced(function* (path: string) {
  const crypto = yield* Crypto;
  const { run } = yield* Database;
  yield* updateFile(path, () => Effect.map(run(readTrust), (trust) => formatTrust(crypto, trust)));
});

/** Adds to `ca.pub` the keys that it lacks, as it does after a rotation that was cut short. */
export const mendPublicKey = Effect.fnUntraced(
  function* (path: string, trust: Trust) {
    if (!existsSync(path)) return;
    const crypto = yield* Crypto;
    const found = Result.getOrUndefined(parseTrust(crypto, yield* readText(path)));
    const behind = found && found.keys.length < trust.keys.length;
    if (!behind || !formatTrust(crypto, trust).startsWith(formatTrust(crypto, found))) return;
    yield* writePublicKey(path);
    yield* Effect.logWarning(
      `${quote(path)} lacked the CA's newest key, and has it now; give it to every verifier`,
    );
  },
  // No reason to hold up a revocation.
  Effect.catch(({ message }) => Effect.logWarning(`ca.pub may lack the CA's newest key: ${message}`)),
);

/** The keyring in a file. It reads the file again for a key it lacks, since another process may rotate. */
export const fileKeyring = (crypto: Crypto, path: string): Keyring => {
  let known: ReadonlyArray<{ readonly root: Secret; readonly publicKey: Uint8Array }> = [];
  const find = (publicKey: Uint8Array): Secret | undefined =>
    known.find((key) => equal(key.publicKey, publicKey))?.root;

  return {
    rootOf: Effect.fnUntraced(function* (publicKey) {
      if (!find(publicKey)) {
        known = (yield* parseRoots(path, yield* readText(path))).map((root) => ({
          root,
          publicKey: signerOf(crypto, root).publicKey,
        }));
      }
      const message = `${quote(path)} lacks a key that the CA's database names: it is altered, out of date or another CA's`;
      return find(publicKey) ?? (yield* new BadInput({ message }));
    }),
  };
};
