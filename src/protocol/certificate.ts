import { concat, uint } from "../base/bytes.ts";
import { code, type Reader, VERSION } from "../base/wire.ts";
import type { Crypto } from "../crypto/crypto.ts";
import { batchKey, type PseudonymRef, pseudonymKey, signerOf, traceTags } from "../crypto/keys.ts";
import { labels } from "../crypto/labels.ts";
import { type Secret, SUITES, type SuiteName } from "../crypto/suite.ts";
import { keyFor, type Trust } from "../crypto/trust.ts";

/** The public half of a pseudonym (Definition 1). It names its epoch and suite (F3). */
export interface Certificate {
  readonly suite: SuiteName;
  readonly epoch: number;
  readonly publicKey: Uint8Array;
  /** What the CA adds: a 16-byte trace tag, then its signature. A wallet stores nothing else. */
  readonly stamp: Uint8Array;
}

const TAG_LENGTH = 16;

/** The length of a stamp. */
export const STAMP_LENGTH = TAG_LENGTH + 64;

/** Tells the CA, and nobody else, whose pseudonym this is. */
export const tagOf = ({ stamp }: Certificate): Uint8Array => stamp.subarray(0, TAG_LENGTH);

/** A certificate's 118 bytes. */
export const encodeCertificate = ({ suite, epoch, publicKey, stamp }: Certificate): Uint8Array =>
  concat(VERSION, code(SUITES, suite), uint(4, epoch), publicKey, stamp);

/** The inverse of `encodeCertificate`. */
export function readCertificate(reader: Reader): Certificate {
  reader.version();
  return {
    suite: reader.code(SUITES),
    epoch: reader.uint(4),
    publicKey: reader.bytes(32),
    stamp: reader.bytes(STAMP_LENGTH),
  };
}

const signedPart = (certificate: Certificate): Uint8Array =>
  concat(labels.certificate, encodeCertificate({ ...certificate, stamp: tagOf(certificate) }));

/** Whether the CA's key for the certificate's epoch signed it. */
export function isCertified(crypto: Crypto, trust: Trust, certificate: Certificate): boolean {
  const key = keyFor(trust, certificate.epoch);
  return (
    key !== undefined && crypto.verify(key, signedPart(certificate), certificate.stamp.subarray(TAG_LENGTH))
  );
}

/** The stamps of `count` consecutive pseudonyms, end to end. The same arguments give the same bytes. */
export function certify(
  crypto: Crypto,
  suite: SuiteName,
  root: Secret,
  first: PseudonymRef,
  count: number,
): Uint8Array {
  const signer = signerOf(crypto, root);
  const batch = batchKey(crypto, root, first.wallet, first.epoch);
  const tags = traceTags(crypto, root, first, count);
  const stamps = new Uint8Array(STAMP_LENGTH * count);
  for (let i = 0; i < count; i++) {
    const key = pseudonymKey(crypto, batch, first.index + i);
    const publicKey = crypto.suites[suite].publicKey(key);
    const tag = tags.subarray(TAG_LENGTH * i, TAG_LENGTH * (i + 1));
    const signature = signer.sign(signedPart({ suite, epoch: first.epoch, publicKey, stamp: tag }));
    stamps.set(concat(tag, signature), STAMP_LENGTH * i);
  }
  return stamps;
}
