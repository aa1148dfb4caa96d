// How a wallet gets pseudonyms, at enrolment and at renewal alike: a signed application, answered by a
// grant sealed to a one-time key inside it. A replayed application is granted the same pseudonyms, which
// only the applicant can open, so neither side needs a nonce or a clock. It does show whether it is refused.
import * as Redacted from "effect/Redacted";
import { concat, uint } from "../base/bytes.ts";
import { type Checked, checked, ensure } from "../base/invalid.ts";
import { Reader, VERSION } from "../base/wire.ts";
import type { Signer } from "../crypto/backend.ts";
import type { Crypto } from "../crypto/crypto.ts";
import { derive } from "../crypto/keys.ts";
import { labels, streams } from "../crypto/labels.ts";
import type { Secret } from "../crypto/suite.ts";
import { encodeGrant, MAX_PSEUDONYMS, readGrant } from "./grant.ts";
import { type Grant, type Holding, holdingsOf, MAX_BATCHES, type Wallet } from "./wallet.ts";

/** An application whose signature was verified. */
export interface Application {
  readonly bytes: Uint8Array;
  /** The CA key that must sign the answer: the newest that the wallet trusts. */
  readonly caKey: Uint8Array;
  /** The wallet's identity key. */
  readonly identity: Uint8Array;
  /** The X25519 key to seal the answer to. */
  readonly replyKey: Uint8Array;
  /** The unspent pseudonyms that the wallet wants to hold, in each open epoch. */
  readonly want: number;
  readonly holdings: readonly Holding[];
  /** An invitation's code, from a wallet that the CA may not know yet. */
  readonly code: Secret | undefined;
}

/** No application is longer. */
export const MAX_APPLICATION_LENGTH = 256;

const newestKey = ({ credentials: { trust } }: Wallet): Uint8Array =>
  trust.keys[trust.keys.length - 1].publicKey;

function x25519(crypto: Crypto, secret: Secret, point?: Uint8Array): Uint8Array {
  const result = crypto.x25519(Redacted.value(secret), point);
  ensure(result, "malformed", "a key-exchange key has small order");
  return result;
}

/** A wallet's application. `replySecret` must be fresh. */
export function apply(
  crypto: Crypto,
  wallet: Wallet,
  request: { readonly want: number; readonly replySecret: Secret; readonly code?: Secret | undefined },
): Uint8Array {
  const identity = crypto.signer(Redacted.value(wallet.credentials.identity));
  const holdings = holdingsOf(wallet);
  const fields = concat(
    VERSION,
    newestKey(wallet),
    identity.publicKey,
    x25519(crypto, request.replySecret),
    uint(4, request.want),
    uint(1, holdings.length),
    ...holdings.flatMap(({ epoch, next, end }) => [uint(4, epoch), uint(4, next), uint(4, end)]),
    ...(request.code ? [uint(1, 1), Redacted.value(request.code)] : [uint(1, 0)]),
  );
  return concat(fields, identity.sign(concat(labels.application, fields)));
}

/** Decodes an application, and checks that the holder of its identity key made it. */
export const verifyApplication = (crypto: Crypto, bytes: Uint8Array): Checked<Application> =>
  checked(() => {
    const reader = new Reader(bytes, "the application");
    reader.version();
    const caKey = reader.bytes(32);
    const identity = reader.bytes(32);
    const replyKey = reader.bytes(32);
    const want = reader.uint(4, 1, MAX_PSEUDONYMS);
    let epoch = 0;
    const holdings = reader.list(MAX_BATCHES, () => {
      epoch = reader.uint(4, epoch + 1);
      const next = reader.uint(4);
      return { epoch, next, end: reader.uint(4, next) };
    });
    const [code] = reader.list(1, () => Redacted.make(reader.bytes(32)));
    const signature = reader.bytes(64);
    reader.end();
    const signed = concat(labels.application, bytes.subarray(0, -64));
    ensure(crypto.verify(identity, signed, signature), "signature", "the application's signature is bad");
    return { bytes, caKey, identity, replyKey, want, holdings, code };
  });

/** Encrypts or decrypts. The CA's signature authenticates the ciphertext. */
function cipher(crypto: Crypto, shared: Uint8Array, context: Uint8Array, input: Uint8Array): Uint8Array {
  const key = derive(crypto, labels.sealingKey, Redacted.make(shared), context);
  const output = crypto.keystream(Redacted.value(key), streams.sealing, 0, input.length);
  for (let i = 0; i < output.length; i++) output[i] ^= input[i];
  return output;
}

const signedPart = (application: Uint8Array, fields: Uint8Array): Uint8Array =>
  concat(labels.grant, uint(2, application.length), application, fields);

/** The CA's answer. `signer` is the key that the application names, and `secret` must be fresh. */
export const sealGrant = (
  crypto: Crypto,
  application: Application,
  grant: Grant,
  signer: Signer,
  secret: Secret,
): Checked<Uint8Array> =>
  checked(() => {
    const share = x25519(crypto, secret);
    const shared = x25519(crypto, secret, application.replyKey);
    const sealed = cipher(crypto, shared, concat(share, application.bytes), encodeGrant(grant));
    const fields = concat(VERSION, share, sealed);
    return concat(fields, signer.sign(signedPart(application.bytes, fields)));
  });

/** Opens the answer to an application that `wallet` made with `replySecret`. */
export const openGrant = (
  crypto: Crypto,
  wallet: Wallet,
  sent: { readonly application: Uint8Array; readonly replySecret: Secret },
  answer: Uint8Array,
): Checked<Grant> =>
  checked(() => {
    const fields = answer.subarray(0, -64);
    const outer = new Reader(fields, "the CA's answer");
    outer.version();
    const share = outer.bytes(32);
    ensure(
      crypto.verify(newestKey(wallet), signedPart(sent.application, fields), answer.subarray(-64)),
      "signature",
      "the answer is not signed by this wallet's CA",
    );
    const shared = x25519(crypto, sent.replySecret, share);
    const inner = new Reader(
      cipher(crypto, shared, concat(share, sent.application), outer.rest()),
      "the grant",
    );
    const grant = readGrant(inner);
    inner.end();
    return grant;
  });
