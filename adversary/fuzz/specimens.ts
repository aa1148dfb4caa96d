// Valid messages to start from, and the keys with which to sign their mutants. The same in every run.
import * as Redacted from "effect/Redacted";
import * as Result from "effect/Result";
import { concat } from "../../src/base/bytes.ts";
import { finish } from "../../src/base/work.ts";
import { batchKey, signerOf } from "../../src/crypto/keys.ts";
import { labels } from "../../src/crypto/labels.ts";
import { nodeCrypto as crypto } from "../../src/crypto/node.ts";
import type { Secret } from "../../src/crypto/suite.ts";
import type { Trust } from "../../src/crypto/trust.ts";
import { ENCODERS, type EncoderName } from "../../src/list/encoder.ts";
import { encoders, planShape } from "../../src/list/encoders.ts";
import { signHeader } from "../../src/list/header.ts";
import { decodeList, preamble, type VerifiedList } from "../../src/list/list.ts";
import { certify } from "../../src/protocol/certificate.ts";
import { deposit, emptyWallet, type Grant, type Wallet } from "../../src/protocol/wallet.ts";
import { cut, diceFor, type Fields } from "./mutate.ts";

const dice = diceFor("specimens");

/** Another fixed secret. */
export const secret = (label: string): Secret => Redacted.make(diceFor(label).bytes(32));

const root = secret("root");

/** The CA's signing key. */
export const signer = signerOf(crypto, root);

/** Its newest key, which signs answers to applications, and no specimen list or certificate. */
export const grantSigner = signerOf(crypto, secret("next root"));

/** The CA's public keys. */
export const trust: Trust = {
  suite: "vrf",
  keys: [
    { fromEpoch: 1, publicKey: signer.publicKey },
    { fromEpoch: 9, publicKey: grantSigner.publicKey },
  ],
};

/** The widths of `trust`'s fields, in binary. */
export const TRUST_WIDTHS: readonly number[] = [1, 1, 4, 32, 4, 32];

const ID = "0011223344556677";

/** Pseudonyms for epochs 1 and 2: enough for the most strikes that any header can ask for. */
export const grant: Grant = {
  trust,
  epoch: 1,
  batches: [1, 2].map((epoch) => ({
    epoch,
    key: batchKey(crypto, root, ID, epoch),
    first: 0,
    stamps: certify(crypto, "vrf", root, { wallet: ID, epoch, index: 0 }, 8),
  })),
};

/** The widths of `grant`'s fields. */
export const GRANT_WIDTHS: readonly number[] = [
  ...TRUST_WIDTHS,
  4,
  1,
  ...grant.batches.flatMap(({ stamps }) => [4, 32, 4, 4, stamps.length]),
];

/** A wallet that holds `grant`. */
export const wallet: Wallet = Result.getOrThrow(
  deposit(emptyWallet("alice", secret("identity"), trust), grant),
);

/** The entries in every list, end to end. */
export const entries: Uint8Array = dice.bytes(16 * 100);

function listOf(encoder: EncoderName): VerifiedList {
  const rate = 1e-6;
  const shape = Result.getOrThrow(planShape(128, { encoder, rate }));
  const draft = encoders[encoder].builder(crypto, shape, (length) => dice.bytes(length));
  finish(draft.add(entries));
  const { layout, chunks } = finish(draft.seal());
  const header = signHeader(crypto, signer, {
    suite: "vrf",
    epoch: 1,
    sequence: 7,
    seed: dice.bytes(32),
    rate,
    ...layout,
  });
  return Result.getOrThrow(decodeList(crypto, trust, concat(preamble(header), ...chunks())));
}

/** A list for each encoder. */
export const lists: readonly VerifiedList[] = ENCODERS.map(listOf);

const SHAPE_WIDTHS: Readonly<Record<EncoderName, readonly number[]>> = {
  bloom: [5, 1],
  hbfa: [5, 1, 1, 1],
  redactable: [5, 1, 2],
  compact: [4, 6],
  layered: [1, 4, 1, 1],
};

/** The fields of a list's header. The last is its signature. */
export const headerFields = ({ header }: VerifiedList): Fields =>
  cut(header.bytes, [
    1,
    1,
    4,
    4,
    4,
    32,
    8,
    4,
    1,
    ...SHAPE_WIDTHS[header.shape.encoder],
    header.commitment.length,
  ]);

/** Any bytes as a header that the CA signed. */
export const signedHeader = (fields: Uint8Array): Uint8Array =>
  concat(fields, signer.sign(concat(labels.header, fields)));

/** The request that specimens are bound to. Nothing is ever sent there. */
export const REQUEST = { origin: "https://verifier.invalid", method: "GET", target: "/" } as const;
