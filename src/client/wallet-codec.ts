// A stored wallet is a ledger and a body. The body holds the credentials and may run to megabytes. The
// ledger holds what an authentication changes, and fits in one disk sector, so it is rewritten in place.
// Version 2 adds the CA's URL and the `rewriting` mark. A wallet that needs neither is stored as version 1.
import * as Redacted from "effect/Redacted";
import { concat, equal, uint, utf8 } from "../base/bytes.ts";
import { type Checked, checked, ensure } from "../base/invalid.ts";
import { Reader, sized } from "../base/wire.ts";
import type { Hashing } from "../crypto/backend.ts";
import { labels } from "../crypto/labels.ts";
import { encodeGrant, readGrant } from "../protocol/grant.ts";
import { type Credentials, endOf, MAX_BATCHES, type Wallet } from "../protocol/wallet.ts";

const MAGIC = utf8("LARAWLLT");

/** The length of every ledger. */
export const LEDGER_LENGTH = MAGIC.length + 2 + 4 * MAX_BATCHES + 4 + 32 + 32;

/** No body is longer: three full batches come to 240 MB. */
const MAX_BODY_LENGTH = 1 << 28;

/** Identifies a body. */
export interface BodyMark {
  readonly length: number;
  readonly digest: Uint8Array;
}

/** A decoded ledger. */
export interface Ledger extends Omit<Wallet, "credentials"> {
  readonly body: BodyMark;
  /** The format's version. Default 1. */
  readonly version?: number;
  /** Set while a file's body is being replaced: the body may then lie at the file's end. */
  readonly rewriting?: boolean;
}

/** The mark of a body. */
export const markOf = (hashing: Hashing, body: Uint8Array): BodyMark => {
  const hash = hashing.sha256Stream();
  hash.update(labels.walletBody);
  hash.update(body);
  return { length: body.length, digest: Uint8Array.from(hash.digest()) };
};

/** A body's bytes. They are secret. */
export const encodeBody = (credentials: Credentials): Uint8Array =>
  concat(
    sized(2, utf8(credentials.name)),
    Redacted.value(credentials.identity),
    encodeGrant(credentials),
    utf8(credentials.caUrl ?? ""),
  );

/** A ledger's bytes. */
export function encodeLedger(hashing: Hashing, ledger: Ledger): Uint8Array {
  const { revoked, next, body, version = 1, rewriting = false } = ledger;
  const slots = Array.from({ length: MAX_BATCHES }, (_, slot) => uint(4, next[slot] ?? 0));
  const fields = concat(
    MAGIC,
    uint(1, rewriting ? 2 : version),
    uint(1, Number(revoked) + 2 * Number(rewriting)),
    ...slots,
    uint(4, body.length),
    body.digest,
  );
  return concat(fields, hashing.sha256(labels.walletLedger, fields));
}

/** The inverse of `encodeLedger`. */
export const decodeLedger = (hashing: Hashing, bytes: Uint8Array): Checked<Ledger> =>
  checked(() => {
    const reader = new Reader(bytes, "the wallet");
    reader.magic(MAGIC);
    const version = reader.uint(1);
    const unknown = `the wallet has format version ${version}; we read versions 1 and 2`;
    ensure(version === 1 || version === 2, "version", unknown);
    const marks = reader.uint(1, 0, version === 1 ? 1 : 3);
    const next = Array.from({ length: MAX_BATCHES }, () => reader.uint(4));
    const body = { length: reader.uint(4, 0, MAX_BODY_LENGTH), digest: reader.bytes(32) };
    const checksum = reader.bytes(32);
    reader.end();
    const expected = hashing.sha256(labels.walletLedger, bytes.subarray(0, -32));
    ensure(equal(checksum, expected), "checksum", "the wallet was altered: its ledger fails its checksum");
    return { revoked: (marks & 1) > 0, next, body, version, rewriting: (marks & 2) > 0 };
  });

/** The inverse of `encodeBody`, for the body that a ledger names. */
export const decodeBody = (hashing: Hashing, ledger: Ledger, bytes: Uint8Array): Checked<Credentials> =>
  checked(() => {
    const { body, version } = ledger;
    ensure(bytes.length >= body.length, "malformed", "the wallet is truncated");
    ensure(bytes.length <= body.length, "malformed", "the wallet has trailing bytes");
    const { digest } = markOf(hashing, bytes);
    ensure(
      equal(digest, body.digest),
      "checksum",
      "the wallet was altered: its contents fail their checksum",
    );
    const reader = new Reader(bytes, "the wallet");
    const credentials = {
      name: reader.text(),
      identity: Redacted.make(reader.bytes(32)),
      ...readGrant(reader),
    };
    const caUrl = version === 2 ? new TextDecoder().decode(reader.rest()) : "";
    reader.end();
    return caUrl === "" ? credentials : { ...credentials, caUrl };
  });

/** The wallet that a ledger and its body make. */
export const assemble = (ledger: Ledger, credentials: Credentials): Checked<Wallet> =>
  checked(() => {
    const { batches } = credentials;
    const inRange = (index: number, slot: number): boolean =>
      slot < batches.length ? index >= batches[slot].first && index <= endOf(batches[slot]) : index === 0;
    ensure(ledger.next.every(inRange), "malformed", "the wallet's ledger does not match its contents");
    return { credentials, next: ledger.next.slice(0, batches.length), revoked: ledger.revoked };
  });

/** The ledger of a wallet whose body has this mark. */
export const ledgerOf = ({ credentials, next, revoked }: Wallet, body: BodyMark): Ledger => ({
  revoked,
  next,
  body,
  version: credentials.caUrl === undefined ? 1 : 2,
});

/** A whole wallet's ledger and body, in that order. */
export function encodeWallet(hashing: Hashing, wallet: Wallet): readonly [Uint8Array, Uint8Array] {
  const body = encodeBody(wallet.credentials);
  return [encodeLedger(hashing, ledgerOf(wallet, markOf(hashing, body))), body];
}
