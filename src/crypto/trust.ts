import { fromBase64Url, toBase64Url, toHex, utf8 } from "../base/bytes.ts";
import { type Checked, checked, ensure } from "../base/invalid.ts";
import type { Hashing } from "./backend.ts";
import { checksum } from "./checksum.ts";
import { labels } from "./labels.ts";
import { SUITES, type SuiteName } from "./suite.ts";

/** One public key of a CA. It signs for its epoch and those after, until the next key's. */
export interface CaKey {
  /** The first epoch it signs for. */
  readonly fromEpoch: number;
  /** The Ed25519 public key. */
  readonly publicKey: Uint8Array;
}

/** What verifiers and wallets know of their CA: the contents of `ca.pub`. */
export interface Trust {
  /** The suite of all its pseudonyms. */
  readonly suite: SuiteName;
  /** Its keys, by ascending epoch. */
  readonly keys: readonly CaKey[];
}

/** The most keys a CA can have had. */
export const MAX_KEYS = 255;

/** The one key that may sign certificates and lists for `epoch`. */
export const keyFor = ({ keys }: Trust, epoch: number): Uint8Array | undefined =>
  keys.findLast(({ fromEpoch }) => fromEpoch <= epoch)?.publicKey;

/** Four bytes that name a key, to tell a foreign list from a damaged one. They prove nothing. */
export const issuerOf = (hashing: Hashing, publicKey: Uint8Array): Uint8Array =>
  hashing.sha256(labels.issuer, publicKey).subarray(0, 4);

const TAG = "lara-ca-v1";

const checkOf = (hashing: Hashing, fields: readonly (string | number)[]): string =>
  toHex(checksum(hashing, utf8(fields.join(" "))));

/** The text of `ca.pub`: a line for each key. */
export const formatTrust = (hashing: Hashing, { suite, keys }: Trust): string =>
  keys
    .map(({ fromEpoch, publicKey }) => [TAG, suite, fromEpoch, toBase64Url(publicKey)])
    .map((fields) => `${fields.join(" ")} ${checkOf(hashing, fields)}\n`)
    .join("");

/** Reads `ca.pub`. Any white space may separate its fields. */
export const parseTrust = (hashing: Hashing, text: string): Checked<Trust> =>
  checked(() => {
    const words = text.trim().split(/\s+/);
    ensure(words[0].startsWith("lara-ca-v"), "malformed", "the file is not a LARA CA public key");
    ensure(words[0] === TAG, "version", "the CA key has a format version that we cannot read");
    ensure(words.length % 5 === 0, "malformed", "the CA key is truncated or has stray text");
    ensure(words.length <= 5 * MAX_KEYS, "malformed", `the file holds more than ${MAX_KEYS} CA keys`);
    const suite = SUITES.find((name) => name === words[1]);

    const keys: CaKey[] = [];
    for (let at = 0; at < words.length; at += 5) {
      const fields = words.slice(at, at + 4);
      ensure(words[at + 4] === checkOf(hashing, fields), "checksum", "the CA key is truncated or altered");
      const publicKey = fromBase64Url(fields[3]);
      const fromEpoch = /^[1-9]\d{0,8}$/.test(fields[2]) ? Number(fields[2]) : 0;
      ensure(fields[0] === TAG && publicKey?.length === 32, "malformed", "the CA key is malformed");
      ensure(
        fields[1] === words[1] && fromEpoch > (keys.at(-1)?.fromEpoch ?? 0),
        "malformed",
        "the file's keys are out of order, or belong to several CAs",
      );
      keys.push({ fromEpoch, publicKey });
    }
    ensure(suite, "suite", "the CA key names an unknown suite");
    return { suite, keys };
  });
