// A notice is the CA's signature on one layer, apart from any list. With it a verifier can fetch a merged layer
// before a list names it, so that no revocation waits for the download. It puts nothing in force.
import { concat, uint, utf8 } from "../base/bytes.ts";
import { type Checked, checked, ensure } from "../base/invalid.ts";
import { Reader, VERSION } from "../base/wire.ts";
import type { Signer } from "../crypto/backend.ts";
import type { Crypto } from "../crypto/crypto.ts";
import { labels } from "../crypto/labels.ts";
import { keyFor, type Trust } from "../crypto/trust.ts";
import { type Layer, readRibbon, writeRibbon } from "./layer.ts";

/** What a CA signs about a layer. */
export interface Notice extends Layer {
  /** The epoch whose pseudonyms it holds. */
  readonly epoch: number;
  /** The seed of its tokens. */
  readonly seed: Uint8Array;
}

const MAGIC = utf8("LARALAYR");

/** The length of every notice. */
export const NOTICE_LENGTH = 147;

/** Encodes and signs a notice. */
export function signNotice(signer: Signer, notice: Notice): Uint8Array {
  const fields = concat(VERSION, uint(4, notice.epoch), notice.seed, writeRibbon(notice), notice.root);
  return concat(MAGIC, fields, signer.sign(concat(labels.layer, fields)));
}

/** Verifies the notice with which `start` begins. The result shares no memory with it. */
export const readNotice = (crypto: Crypto, trust: Trust, start: Uint8Array): Checked<Notice> =>
  checked(() => {
    const bytes = new Uint8Array(start.subarray(0, NOTICE_LENGTH));
    const reader = new Reader(bytes, "the layer");
    reader.magic(MAGIC);
    reader.version();
    const notice = {
      epoch: reader.uint(4, 1),
      seed: reader.bytes(32),
      ...readRibbon(reader),
      root: reader.bytes(32),
    };
    const signature = reader.bytes(64);
    const key = keyFor(trust, notice.epoch);
    const signed = concat(labels.layer, bytes.subarray(MAGIC.length, -64));
    ensure(key && crypto.verify(key, signed, signature), "signature", "the CA did not sign the layer");
    return notice;
  });
