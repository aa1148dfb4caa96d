// The encoding of a grant, which is also most of a wallet file.
import * as Redacted from "effect/Redacted";
import * as Result from "effect/Result";
import { concat, uint } from "../base/bytes.ts";
import { BadInput } from "../base/errors.ts";
import { ensure } from "../base/invalid.ts";
import { code, type Reader } from "../base/wire.ts";
import { SUITES } from "../crypto/suite.ts";
import { MAX_KEYS, type Trust } from "../crypto/trust.ts";
import { STAMP_LENGTH } from "./certificate.ts";
import { endOf, type Grant, MAX_BATCHES } from "./wallet.ts";

/** The most pseudonyms that a wallet is granted at once for one epoch. */
export const MAX_PSEUDONYMS = 1_000_000;

/** The pseudonyms that a wallet asks for, in each epoch, unless told otherwise. */
export const DEFAULT_PSEUDONYMS = 1000;

/** Refuses a number of pseudonyms that cannot be asked for. */
export const checkPseudonyms = (count: number): Result.Result<void, BadInput> =>
  Number.isInteger(count) && count >= 1 && count <= MAX_PSEUDONYMS
    ? Result.void
    : Result.fail(new BadInput({ message: `the number of pseudonyms must be from 1 to ${MAX_PSEUDONYMS}` }));

/** No grant of `count` pseudonyms for each of two epochs is longer, sealed or not. */
export const maxGrantLength = (count: number): number => 2 * STAMP_LENGTH * count + 16_384;

/** A CA's suite and keys, in binary. */
export const encodeTrust = ({ suite, keys }: Trust): Uint8Array =>
  concat(
    code(SUITES, suite),
    uint(1, keys.length),
    ...keys.flatMap(({ fromEpoch, publicKey }) => [uint(4, fromEpoch), publicKey]),
  );

/** The inverse of `encodeTrust`. */
export function readTrust(reader: Reader): Trust {
  const suite = reader.code(SUITES);
  let fromEpoch = 0;
  const keys = reader.list(MAX_KEYS, () => {
    fromEpoch = reader.uint(4, fromEpoch + 1);
    return { fromEpoch, publicKey: reader.bytes(32) };
  });
  ensure(keys.length > 0, "malformed", "the CA has no key");
  return { suite, keys };
}

/** A grant's bytes. They are secret. */
export const encodeGrant = ({ trust, epoch, batches }: Grant): Uint8Array =>
  concat(
    encodeTrust(trust),
    uint(4, epoch),
    uint(1, batches.length),
    ...batches.flatMap((batch) => [
      uint(4, batch.epoch),
      Redacted.value(batch.key),
      uint(4, batch.first),
      uint(4, endOf(batch)),
      batch.stamps,
    ]),
  );

/** The inverse of `encodeGrant`. */
export function readGrant(reader: Reader): Grant {
  const trust = readTrust(reader);
  const current = reader.uint(4);
  let epoch = current - 2;
  const batches = reader.list(MAX_BATCHES, () => {
    epoch = reader.uint(4, epoch + 1, current + 1);
    const key = Redacted.make(reader.bytes(32));
    const first = reader.uint(4);
    return { epoch, key, first, stamps: reader.bytes(STAMP_LENGTH * (reader.uint(4, first) - first)) };
  });
  return { trust, epoch: current, batches };
}
