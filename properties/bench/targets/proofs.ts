// What the largest list costs: bits for each entry, and the signed header with a proof of absence.
import { readFileSync, writeFileSync } from "node:fs";
import * as Result from "effect/Result";
import { uint } from "../../../src/base/bytes.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { formatTrust } from "../../../src/crypto/trust.ts";
import { encoders } from "../../../src/list/encoders.ts";
import { decodeList, type VerifiedList } from "../../../src/list/list.ts";
import { pathLength } from "../../../src/list/merkle.ts";
import { blurFor, capacityFor } from "../../../src/list/padding.ts";
import type { RedactableShape } from "../../../src/list/redactable.ts";
import type { Wallet } from "../../../src/protocol/wallet.ts";
import { fixture } from "../../support/fixture.ts";
import { builtCa } from "../deployment.ts";
import type { Experiment, Lab } from "../lab.ts";
import { randomEntries } from "../lists.ts";
import { mean } from "../measure.ts";
import { walletFrom } from "../wallets.ts";
import { overHttp } from "../wire.ts";

const REQUESTS = 100;

/** Sizes, given the length of every proof of absence in the list and a wallet that it clears. */
async function sizesOf(lab: Lab, list: VerifiedList, proofs: number[], wallet: Wallet, file: string) {
  const caKey = lab.path("ca.pub");
  writeFileSync(caKey, formatTrust(nodeCrypto, wallet.credentials.trust));
  const verifier = await lab.serve("verifier", { "ca-key": caKey, list: file });
  const requests = await overHttp(wallet, verifier.url, REQUESTS);
  const header = list.header.bytes.length;
  return {
    headerBytes: header,
    meanBytes: header + mean(proofs),
    largestBytes: header + proofs.reduce((a, b) => Math.max(a, b)),
    httpReceived: mean(requests.map(({ received }) => received)),
    httpSent: mean(requests.map(({ sent }) => sent)),
  };
}

/** Bits for each entry of a list filled to its capacity, and for each revoked token of this one. */
function bitsOf({ header, body }: VerifiedList, tokens: number, capacity: number) {
  const { shape } = header;
  return {
    ...{ encoder: shape.encoder, tokens, capacity, bodyBytes: body.length },
    bitsAtCapacity: (8 * encoders[shape.encoder].size(shape, capacity)) / capacity,
    bitsPerToken: (8 * body.length) / tokens,
  };
}

/** The real list, and the proof for every one of its buckets. */
async function compact(lab: Lab, tokens: number, capacity: number) {
  const { dir, file, list: status } = await builtCa(lab, tokens);
  const wallet = await walletFrom(lab, dir, "auditor", 2 * REQUESTS);
  const list = Result.getOrThrow(decodeList(nodeCrypto, wallet.credentials.trust, readFileSync(file)));
  const { shape } = list.header;
  if (shape.encoder !== "compact") throw new Error("the default encoder is not compact");
  const proofs = Array.from({ length: shape.buckets }, (_, bucket) => list.answer(uint(4, bucket)).length);
  return {
    ...bitsOf(list, tokens, capacity),
    padding: status.padding,
    bitsPerEntry: (8 * list.body.length) / (tokens + status.padding),
    ...(await sizesOf(lab, list, proofs, wallet, file)),
  };
}

/** A list of the same capacity with few entries: a proof's length does not depend on how full it is. */
async function redactable(lab: Lab, tokens: number, capacity: number) {
  const ca = fixture();
  const list = ca.list({ encoder: "redactable", capacity, padding: 10_000 });
  const file = lab.path("list");
  writeFileSync(file, list.file);

  const { bits, segmentBytes } = list.header.shape as RedactableShape;
  const ask = () => encoders.redactable.query(list.header, randomEntries(1), 0).bytes;
  const proofs = Array.from({ length: 10_000 }, () => list.answer(ask()).length);
  // No path is longer than the first segment's.
  proofs.push(1 + pathLength(0, Math.ceil(bits / 8 / segmentBytes)) + segmentBytes);
  return {
    ...bitsOf(list, tokens, capacity),
    ...(await sizesOf(lab, list, proofs, ca.wallet("auditor", 2 * REQUESTS), file)),
  };
}

export const proofs: Experiment = async (lab) => {
  const { largestTokens: tokens, pseudonyms } = lab.sizes;
  const capacity = capacityFor(tokens, blurFor(pseudonyms));
  return [await compact(lab, tokens, capacity), await redactable(lab, tokens, capacity)];
};
