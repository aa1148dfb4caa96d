// The dictionary between the model's pseudonyms and real keys, compiled from the wallets.
import { toHex } from "../../../src/base/bytes.ts";
import { pseudonymKey } from "../../../src/crypto/keys.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { entryOf } from "../../../src/list/entry.ts";
import { STAMP_LENGTH } from "../../../src/protocol/certificate.ts";
import { endOf } from "../../../src/protocol/wallet.ts";

export const suite = nodeCrypto.suites.vrf;

/** A pseudonym of the model, as in "alice/1/0". */
export const nameOf = ({ wallet, epoch, index }): string => `${wallet}/${epoch}/${index}`;

export function makeDictionary() {
  const known = new Map();
  const entries = new Map();

  return {
    all: () => [...known.values()],
    get: (pseudonym) => known.get(nameOf(pseudonym)),
    byPublicKey: (key: Uint8Array) => [...known.values()].find(({ publicKey }) => publicKey === toHex(key)),

    learn(wallet: string, { credentials: { batches } }): void {
      for (const batch of batches) {
        for (let index = batch.first; index < endOf(batch); index++) {
          const pseudonym = { wallet, epoch: batch.epoch, index };
          if (known.has(nameOf(pseudonym))) continue;
          const key = pseudonymKey(nodeCrypto, batch.key, index);
          const stamp = batch.stamps.subarray(STAMP_LENGTH * (index - batch.first)).slice(0, STAMP_LENGTH);
          known.set(nameOf(pseudonym), { ...pseudonym, key, stamp, publicKey: toHex(suite.publicKey(key)) });
        }
      }
    },

    /** What a list with this seed stores for a pseudonym. */
    entryOf(pseudonym, seed: Uint8Array): Uint8Array {
      const id = `${nameOf(pseudonym)} ${toHex(seed)}`;
      if (!entries.has(id)) {
        entries.set(id, entryOf(suite.evaluate(known.get(nameOf(pseudonym)).key, suite.input(seed)).token));
      }
      return entries.get(id);
    },
  };
}
