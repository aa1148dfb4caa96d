import * as Result from "effect/Result";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { toHex } from "../../../src/base/bytes.ts";
import { pseudonymKey } from "../../../src/crypto/keys.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import type { Trust } from "../../../src/crypto/trust.ts";
import {
  type Batch,
  deposit,
  emptyWallet,
  type Grant,
  holdingsOf,
  spend,
  usable,
  type Wallet,
} from "../../../src/protocol/wallet.ts";
import { scaled } from "../../support/depth.ts";
import { must } from "../../support/fixture.ts";
import { why } from "../list/refusals.ts";
import { batchOf, filled, revealed, secret, stampOf } from "./values.ts";

const trustOf = (byte: number): Trust => ({
  suite: "vrf",
  keys: [{ fromEpoch: 1, publicKey: filled(32, byte) }],
});
const grant = (epoch: number, ...batches: Batch[]): Grant => ({ trust: trustOf(epoch), epoch, batches });
const empty = () => emptyWallet("alice", secret(99), trustOf(0));
const granted = (wallet: Wallet, ...grants: Grant[]) =>
  grants.reduce((held, next) => must(deposit(held, next)), wallet);

/** A wallet with three pseudonyms for each of epochs 1 and 2, of which one of epoch 1 is spent. */
const used = () =>
  must(spend(nodeCrypto, granted(empty(), grant(1, batchOf(1, 0, 3), batchOf(2, 0, 3))), 1))[1];

/** Each holding as "epoch: next-end". */
const held = (wallet: Wallet) => holdingsOf(wallet).map(({ epoch, next, end }) => `${epoch}: ${next}-${end}`);

describe("a wallet", () => {
  test("starts with nothing", () => {
    const credentials = { name: "alice", identity: secret(99), trust: trustOf(0), epoch: 0, batches: [] };
    expect(revealed(empty())).toEqual(revealed({ credentials, next: [], revoked: false }));
  });

  test("spends an epoch's pseudonyms in order, each with its own key and stamp, until they run out", () => {
    let wallet = granted(empty(), grant(1, batchOf(1, 0, 3), batchOf(2, 5, 8)));
    for (const index of [5, 6, 7]) {
      const [pseudonym, rest] = must(spend(nodeCrypto, wallet, 2));
      const key = pseudonymKey(nodeCrypto, secret(2), index);
      expect(revealed(pseudonym)).toEqual(revealed({ epoch: 2, key, stamp: stampOf(2, index) }));
      wallet = rest;
    }
    expect(held(wallet)).toEqual(["1: 0-3", "2: 8-8"]);
    for (const epoch of [2, 3]) {
      expect(why(spend(nodeCrypto, wallet, epoch))).toBe(
        `OutOfPseudonyms: the wallet has no pseudonym left for epoch ${epoch}; renew it`,
      );
    }
  });

  test("is not told to renew for an epoch that the CA or its own spending shows to be over", () => {
    const told = (wallet: Wallet) => why(spend(nodeCrypto, wallet, 1));
    const outdated =
      "Unavailable: the verifier is out of date: its list is for epoch 1, and epoch 2 has begun";
    const dry = granted(empty(), grant(1, batchOf(1, 0, 0), batchOf(2, 0, 3)));
    expect(told(dry)).toMatch(/^OutOfPseudonyms/);
    expect(told(must(spend(nodeCrypto, dry, 2))[1])).toBe(outdated);
    expect(told(granted(dry, grant(2)))).toBe(outdated);
  });

  test("that is revoked spends nothing, even after a grant", () => {
    const wallet = granted({ ...used(), revoked: true }, grant(1, batchOf(1, 3, 5)));
    const refusal = "Revoked: this wallet is revoked; nothing was sent";
    expect([usable(wallet), spend(nodeCrypto, wallet, 1)].map(why)).toEqual([refusal, refusal]);
  });
});

describe("a deposit", () => {
  test.each([
    ["continues the batch", batchOf(1, 3, 5), 5],
    ["overlaps it", batchOf(1, 0, 5), 5],
    ["repeats it", batchOf(1, 0, 3), 3],
    ["ends before it", batchOf(1, 0, 1), 3],
  ])("that %s keeps just the unspent stamps", (_, batch, end) => {
    const wallet = granted(used(), grant(1, batch));
    expect(revealed(wallet.credentials.batches)).toEqual(revealed([batchOf(1, 1, end), batchOf(2, 0, 3)]));
    expect(wallet.next).toEqual([1, 0]);
  });

  test.each([
    ["leaves a gap", batchOf(1, 4, 5)],
    ["is under another key", { ...batchOf(1, 3, 5), key: secret(7) }],
  ])("that %s is refused", (_, batch) => {
    expect(why(deposit(used(), grant(1, batch)))).toBe(
      "foreign: the CA's grant does not continue this wallet",
    );
  });

  test("keeps one past epoch, for verifiers that lag, and drops the rest", () => {
    const second = granted(used(), grant(2, batchOf(3, 0, 2)));
    expect(held(second)).toEqual(["1: 1-3", "2: 0-3", "3: 0-2"]);
    expect(held(granted(second, grant(3, batchOf(4, 0, 1))))).toEqual(["2: 0-3", "3: 0-2", "4: 0-1"]);
  });

  test("brings the CA's keys up to date, but a late one turns back neither them nor the epoch", () => {
    const wallet = granted(used(), grant(3));
    expect(wallet.credentials).toMatchObject({ name: "alice", epoch: 3, trust: trustOf(3) });
    expect(revealed(granted(wallet, grant(1, batchOf(1, 0, 3))))).toEqual(revealed(wallet));
  });

  test("never brings back a spent pseudonym, however grants repeat, overlap or come late", () => {
    const epochs = fc.integer({ min: 1, max: 4 });
    const grants = fc
      .tuple(epochs, fc.constantFrom(0, 0, 1, 2), fc.nat(3))
      .map(([epoch, first, count]) =>
        grant(epoch, ...[epoch, epoch + 1].map((at) => batchOf(at, first, first + count))),
      );
    fc.assert(
      fc.property(fc.array(fc.oneof(grants, epochs, epochs), { minLength: 15, maxLength: 40 }), (events) => {
        let wallet = empty();
        const seen = new Set<string>();
        for (const event of events) {
          if (typeof event !== "number") {
            wallet = Result.getOrElse(deposit(wallet, event), () => wallet);
            continue;
          }
          const spent = spend(nodeCrypto, wallet, event);
          if (Result.isFailure(spent)) continue;
          const index = holdingsOf(wallet).find(({ epoch }) => epoch === event)?.next as number;
          const stamp = toHex(spent.success[0].stamp);
          expect([stamp, seen.has(stamp)]).toEqual([toHex(stampOf(event, index)), false]);
          seen.add(stamp);
          wallet = spent.success[1];
        }
      }),
      { numRuns: scaled(30, 10_000) },
    );
  });
});
