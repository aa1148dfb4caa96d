// `ca.key`: the CA's root secrets, one line each. The database says which of them serves which epochs.
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import { equal, fromBase64Url, toBase64Url } from "../base/bytes.ts";
import { BadInput, quote } from "../base/errors.ts";
import { Crypto, randomBytes } from "../crypto/crypto.ts";
import { signerOf } from "../crypto/keys.ts";
import type { Secret } from "../crypto/suite.ts";
import { type FileError, writeWhole } from "../platform/files.ts";
import { readText } from "../platform/text.ts";

/** The CA's root secrets. */
export interface Keyring {
  /** The root secret behind a public key. */
  rootOf(publicKey: Uint8Array): Effect.Effect<Secret, FileError>;
}

/** The CA's keyring. */
export const Keyring = Context.Service<Keyring>("lara-auth/Keyring");

const TAG = "lara-ca-secret-v1";

const readRoots = Effect.fnUntraced(function* (path: string) {
  const words = (yield* readText(path)).trim().split(/\s+/);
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

/** Writes a new root secret to the file, after those it has unless `first`. Returns its public key. */
export const addRoot = Effect.fnUntraced(function* (path: string, first: boolean) {
  const root = Redacted.make(yield* randomBytes(32));
  const roots = [...(first ? [] : yield* readRoots(path)), root];
  const text = roots.map((secret) => `${TAG} ${toBase64Url(Redacted.value(secret))}\n`).join("");
  yield* writeWhole(path, text, { secret: true, exclusive: first });
  return signerOf(yield* Crypto, root).publicKey;
});

/** The keyring in a file. It reads the file again for a key it lacks, since another process may rotate. */
export const fileKeyring = (crypto: Crypto, path: string): Keyring => {
  let known: ReadonlyArray<{ readonly root: Secret; readonly publicKey: Uint8Array }> = [];
  const find = (publicKey: Uint8Array): Secret | undefined =>
    known.find((key) => equal(key.publicKey, publicKey))?.root;

  return {
    rootOf: Effect.fnUntraced(function* (publicKey) {
      if (!find(publicKey)) {
        known = (yield* readRoots(path)).map((root) => ({
          root,
          publicKey: signerOf(crypto, root).publicKey,
        }));
      }
      const message = `${quote(path)} lacks a key that the CA's database names: it is altered, out of date or another CA's`;
      return find(publicKey) ?? (yield* new BadInput({ message }));
    }),
  };
};
