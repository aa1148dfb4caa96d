// A CA with no storage: keys, wallets and signed lists made straight from the pure layers.
import * as Redacted from "effect/Redacted";
import * as Result from "effect/Result";
import { concat, toHex } from "../../src/base/bytes.ts";
import { finish } from "../../src/base/work.ts";
import type { Crypto } from "../../src/crypto/crypto.ts";
import { batchKey, pseudonymKey, signerOf } from "../../src/crypto/keys.ts";
import { nodeCrypto } from "../../src/crypto/node.ts";
import type { SuiteName } from "../../src/crypto/suite.ts";
import type { Trust } from "../../src/crypto/trust.ts";
import type { ListSettings } from "../../src/list/encoder.ts";
import { DEFAULT_LIST_SETTINGS, encoders, planShape, type Shape } from "../../src/list/encoders.ts";
import { entryOf } from "../../src/list/entry.ts";
import { signHeader } from "../../src/list/header.ts";
import { decodeList, preamble } from "../../src/list/list.ts";
import { certify } from "../../src/protocol/certificate.ts";
import { deposit, emptyWallet, endOf, type Wallet } from "../../src/protocol/wallet.ts";
import { seededBytes } from "./random.ts";

/** The value of a result that must be a success. */
export const must = Result.getOrThrow;

/** The class of a result's failure, or "accepted". */
export const outcomeOf = (result: Result.Result<unknown, { readonly reason: string }>): string =>
  Result.isFailure(result) ? result.failure.reason : "accepted";

/** The layout and bytes of a body that holds `entries`. */
export function encode(shape: Shape, entries: Uint8Array, crypto: Crypto = nodeCrypto) {
  const draft = encoders[shape.encoder].builder(crypto, shape);
  finish(draft.add(entries));
  const { layout, chunks } = finish(draft.seal());
  return { layout, body: concat(...chunks()) };
}

export interface FixtureOptions {
  readonly label?: string;
  readonly crypto?: Crypto;
  readonly suite?: SuiteName;
  readonly random?: (length: number) => Uint8Array;
}

export interface ListOptions extends Partial<ListSettings> {
  readonly sequence?: number;
  readonly epoch?: number;
  readonly capacity?: number;
  /** Wallets whose every pseudonym the list holds. */
  readonly revoked?: readonly Wallet[];
  /** Single pseudonyms that the list holds, as it would by a false positive. */
  readonly hits?: ReadonlyArray<readonly [Wallet, index: number]>;
  /** How many random entries it holds. */
  readonly padding?: number;
}

export function fixture({
  label = "ca",
  crypto = nodeCrypto,
  suite = "vrf",
  random = seededBytes(label),
}: FixtureOptions = {}) {
  const root = Redacted.make(random(32));
  const signer = signerOf(crypto, root);
  const trust: Trust = { suite, keys: [{ fromEpoch: 1, publicKey: signer.publicKey }] };

  /** A wallet with `count` pseudonyms for each of `epoch` and the next. */
  function wallet(name: string, count = 8, epoch = 1): Wallet {
    const id = toHex(random(8));
    const batches = [epoch, epoch + 1].map((at) => ({
      epoch: at,
      key: batchKey(crypto, root, id, at),
      first: 0,
      stamps: certify(crypto, suite, root, { wallet: id, epoch: at, index: 0 }, count),
    }));
    return must(deposit(emptyWallet(name, Redacted.make(random(32)), trust), { trust, epoch, batches }));
  }

  /** A signed list, as its file and as a verifier holds it. */
  function list(options: ListOptions = {}) {
    const {
      sequence = 1,
      epoch = 1,
      capacity = 256,
      revoked = [],
      hits = [],
      padding = 0,
      ...chosen
    } = options;
    const settings = { ...DEFAULT_LIST_SETTINGS, ...chosen };
    const seed = random(32);
    const input = crypto.suites[suite].input(seed);
    const batchOf = ({ credentials }: Wallet) => credentials.batches.filter((batch) => batch.epoch === epoch);
    const keys = [
      ...revoked
        .flatMap(batchOf)
        .flatMap((batch) =>
          Array.from({ length: endOf(batch) }, (_, i) => pseudonymKey(crypto, batch.key, i)),
        ),
      ...hits.map(([holder, index]) => pseudonymKey(crypto, batchOf(holder)[0].key, index)),
    ];
    const entries = concat(
      ...keys.map((key) => entryOf(crypto.suites[suite].evaluate(key, input).token)),
      random(16 * padding),
    );

    const { layout, body } = encode(must(planShape(capacity, settings)), entries, crypto);
    const header = signHeader(crypto, signer, {
      suite,
      epoch,
      sequence,
      seed,
      rate: settings.rate,
      ...layout,
    });
    const file = concat(preamble(header), body);
    return { ...must(decodeList(crypto, trust, file)), file };
  }

  return { crypto, random, root, signer, trust, wallet, list };
}
