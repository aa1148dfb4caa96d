// Values that the tests of src/protocol share.
import * as Redacted from "effect/Redacted";
import { concat, toHex, uint } from "../../../src/base/bytes.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { beginAudit, hear, present, queryOf } from "../../../src/protocol/audit.ts";
import type { BoundRequest } from "../../../src/protocol/messages.ts";
import { type Batch, spend, type Wallet } from "../../../src/protocol/wallet.ts";
import { must } from "../../support/fixture.ts";

export const REQUEST: BoundRequest = { origin: "https://example.com", method: "GET", target: "/a?b" };

export const filled = (length: number, byte: number): Uint8Array => new Uint8Array(length).fill(byte);

export const secret = (byte: number) => Redacted.make(filled(32, byte));

/** `value` with secrets and bytes in hex. `toEqual` alone takes any two secrets for equal. */
export function revealed(value: unknown): unknown {
  if (Redacted.isRedacted(value)) return { secret: revealed(Redacted.value(value)) };
  if (value instanceof Uint8Array) return toHex(value);
  if (Array.isArray(value)) return value.map(revealed);
  if (typeof value !== "object" || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, revealed(item)]));
}

/** Not a signature, but it tells which pseudonym it stands for. */
export const stampOf = (epoch: number, index: number): Uint8Array =>
  concat(uint(4, epoch), uint(4, index), filled(72, 0x5a));

/** Pseudonyms `first` to `end` − 1 of an epoch, under a key that depends on the epoch alone. */
export const batchOf = (epoch: number, first: number, end: number): Batch => ({
  epoch,
  key: secret(epoch),
  first,
  stamps: concat(...Array.from({ length: end - first }, (_, i) => stampOf(epoch, first + i))),
});

/** The presentation of a wallet's next pseudonym, after an audit of a one-round list that must clear it. */
export function presentationOf(wallet: Wallet, list, nonce: Uint8Array): Uint8Array {
  const [pseudonym] = must(spend(nodeCrypto, wallet, list.header.epoch));
  const audit = beginAudit(nodeCrypto, list.header, pseudonym);
  const finding = must(hear(nodeCrypto, audit, list.answer(queryOf(audit).bytes)));
  if (finding.verdict !== "absent") throw new Error(`the audit's verdict is ${finding.verdict}`);
  return present(nodeCrypto, finding.passed, nonce, REQUEST);
}
