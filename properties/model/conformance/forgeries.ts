// The bytes behind the adversary's moves.
import * as Redacted from "effect/Redacted";
import { concat } from "../../../src/base/bytes.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { signHeader } from "../../../src/list/header.ts";
import { inputOf, suiteOf } from "../../../src/list/tokens.ts";
import { bind, encodePresentation } from "../../../src/protocol/messages.ts";
import { suite } from "./pseudonyms.ts";

/** A header with one parameter overstated, under the signature of the true one. */
export function doctor(header, trust): Uint8Array {
  const parameter = { compact: "buckets", layered: "bits" }[header.shape.encoder] ?? "hashes";
  const overstated = (values) => ({ ...values, [parameter]: values[parameter] + 1 });
  const { ribbons } = header.shape;
  const shape = ribbons ? { ...header.shape, ribbons: ribbons.map(overstated) } : overstated(header.shape);
  const copier = { publicKey: trust.keys[0].publicKey, sign: () => header.bytes.subarray(-64) };
  return signHeader(nodeCrypto, copier, { ...header, shape });
}

/** An answer in which every bit is set, so that any token seems present. */
export const lie = (truth: Uint8Array): Uint8Array => new Uint8Array(truth.length).fill(0xff);

/** A key that the CA never certified, with the stamp of one that it did. */
export const uncertified = (genuine) => ({ ...genuine, key: Redacted.make(new Uint8Array(32).fill(7)) });

/** A presentation made with no audit. A twisted one is true but for the lowest layer's token, which is another seed's. */
export function presentUnaudited(
  { key, epoch, stamp },
  header,
  nonce,
  request,
  twisted: boolean,
): Uint8Array {
  const { evaluate, prove } = suiteOf(nodeCrypto, header);
  const input = inputOf(nodeCrypto, header);
  const evaluation = evaluate(key, twisted ? concat(input.subarray(0, -32), suite.input(header.id)) : input);
  const { publicKey, proof } = prove(key, input, evaluation, bind(nodeCrypto, header.id, nonce, request));
  const certificate = { suite: header.suite, epoch, publicKey, stamp };
  return encodePresentation({ listId: header.id, nonce, certificate, proof });
}
