// The CA's bulk work, as functions of plain data, so that it runs alike inline, on a thread or in a worker.

import * as Redacted from "effect/Redacted";
import { cryptoOf } from "../../crypto/crypto.ts";
import { mintEntries } from "../../crypto/kernel/index.ts";
import { batchKey, type PseudonymRef, pseudonymKey } from "../../crypto/keys.ts";
import { nodeCrypto } from "../../crypto/node.ts";
import { sodium } from "../../crypto/sodium.ts";
import type { SuiteName } from "../../crypto/suite.ts";
import { SUITE_STRING } from "../../crypto/vrf.ts";
import { ENTRY_LENGTH, entryOf } from "../../list/entry.ts";
import { certify } from "../../protocol/certificate.ts";
import { countOf, type Run } from "../../protocol/draft.ts";

/** Asks for the entries of some pseudonyms under one seed. */
export interface MintTask {
  readonly suite: SuiteName;
  /** The CA's root secret, bare, since `Redacted` cannot cross to a thread. */
  readonly root: Uint8Array;
  readonly epoch: number;
  readonly seed: Uint8Array;
  readonly runs: readonly Run[];
  /** How many tokens this thread can expect to make under the seed. It sizes the kernel's table. */
  readonly expected: number;
  /** Use libsodium, not the kernel, whose table look-ups depend on secrets. */
  readonly constantTime: boolean;
}

/** Asks for the stamps of consecutive pseudonyms. */
export interface StampTask {
  readonly suite: SuiteName;
  readonly root: Uint8Array;
  readonly first: PseudonymRef;
  readonly count: number;
}

const libsodium = cryptoOf(sodium);

/** The entries that a task asks for, in order. */
export function mint(task: MintTask): Uint8Array {
  const root = Redacted.make(task.root);
  const runs = task.runs.map((run) => ({ ...run, key: batchKey(libsodium, root, run.wallet, task.epoch) }));
  const input = nodeCrypto.suites[task.suite].input(task.seed);
  if (task.suite === "vrf" && !task.constantTime) {
    const bare = runs.map((run) => ({ ...run, key: Redacted.value(run.key) }));
    return mintEntries({ suiteString: SUITE_STRING, point: input, runs: bare, expected: task.expected });
  }

  const entries = new Uint8Array(ENTRY_LENGTH * countOf(runs));
  let at = 0;
  for (const { key, first, count } of runs) {
    for (let index = first; index < first + count; index++, at += ENTRY_LENGTH) {
      const { token } = libsodium.suites[task.suite].evaluate(pseudonymKey(libsodium, key, index), input);
      entries.set(entryOf(token), at);
    }
  }
  return entries;
}

/** The stamps that a task asks for, in order. */
export const stamp = ({ suite, root, first, count }: StampTask): Uint8Array =>
  certify(libsodium, suite, Redacted.make(root), first, count);
