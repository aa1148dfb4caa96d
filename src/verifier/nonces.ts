// A nonce carries its own serial number and time of issue, encrypted and authenticated. So an unanswered
// challenge costs the verifier no memory, and a nonce tells a client nothing about the verifier's traffic.
import { createCipheriv, createDecipheriv } from "node:crypto";
import * as Clock from "effect/Clock";
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import * as Redacted from "effect/Redacted";
import type { Unavailable } from "../base/errors.ts";
import { orUndefined } from "../base/errors.ts";
import { randomBytes } from "../crypto/crypto.ts";
import type { Secret } from "../crypto/suite.ts";

/** Single-use nonces. */
export interface Nonces {
  /** A new nonce of 32 bytes. */
  readonly issue: Effect.Effect<Uint8Array, Unavailable>;
  /** True at most once for each nonce issued, however many callers race, and never for any other. */
  redeem(nonce: Uint8Array): Effect.Effect<boolean, Unavailable>;
}

/** The verifier's nonces. */
export const Nonces = Context.Service<Nonces>("lara-auth/Nonces");

/** How long a client has to answer a challenge, by the verifier's clock alone. */
export const NONCE_LIFETIME_MILLISECONDS = 300_000;

/** What a nonce carries. */
export interface Ticket {
  readonly serial: number;
  /** In milliseconds. */
  readonly issued: number;
}

const KEY_WRAP = "id-aes256-wrap";
const KEY_WRAP_IV = new Uint8Array(8).fill(0xa6);

/** Key wrap in one direction. Setting a cipher up costs more than using it, so each key keeps its own. */
function keyWrap(create: typeof createCipheriv | typeof createDecipheriv) {
  const ciphers = new WeakMap<Secret, { update(input: Uint8Array): Uint8Array }>();
  return (key: Secret, input: Uint8Array): Uint8Array => {
    // Each call is a whole message. If an OpenSSL refuses a second, a new cipher decides.
    const output = orUndefined(() => ciphers.get(key)?.update(input));
    if (output) return output;
    const cipher = create(KEY_WRAP, Redacted.value(key), KEY_WRAP_IV);
    ciphers.set(key, cipher);
    return cipher.update(input);
  };
}

const wrap = keyWrap(createCipheriv);
const unwrap = keyWrap(createDecipheriv);

/** Seals a ticket with AES key wrap (RFC 3394). With the eight zero bytes, a forger must guess 128 bits. */
export function sealTicket(key: Secret, { serial, issued }: Ticket): Uint8Array {
  const plain = Buffer.allocUnsafe(24).fill(0);
  plain.writeDoubleBE(serial, 0);
  plain.writeDoubleBE(issued, 8);
  return new Uint8Array(wrap(key, plain));
}

/** The ticket in a nonce, if it was sealed under `key`. */
export function openTicket(key: Secret, nonce: Uint8Array): Ticket | undefined {
  const plain = orUndefined(() => unwrap(key, nonce));
  if (plain?.length !== 24) return undefined;
  const view = new DataView(plain.buffer, plain.byteOffset);
  return view.getBigUint64(16) === 0n
    ? { serial: view.getFloat64(0), issued: view.getFloat64(8) }
    : undefined;
}

/**
 * Nonces for one process: one bit for each of the last `window` issued, 2 MiB by default. The key dies
 * with the process, so a restart cannot bring a spent nonce back.
 */
export const memoryNonces = (window: number = 2 ** 24): Layer.Layer<Nonces> =>
  Layer.effect(
    Nonces,
    Effect.gen(function* () {
      const key = Redacted.make(yield* randomBytes(32));
      const open = new Uint8Array(Math.ceil(window / 8));
      const bitOf = (serial: number): readonly [number, number] => [
        (serial % window) >>> 3,
        1 << ((serial % window) & 7),
      ];
      let next = 0;

      return {
        issue: Effect.map(Clock.currentTimeMillis, (issued) => {
          const [byte, mask] = bitOf(next);
          open[byte] |= mask;
          return sealTicket(key, { serial: next++, issued });
        }),
        redeem: (nonce) =>
          Effect.map(Clock.currentTimeMillis, (now) => {
            const ticket = openTicket(key, nonce);
            if (!ticket || ticket.serial < next - window) return false;
            const [byte, mask] = bitOf(ticket.serial);
            const wasOpen = (open[byte] & mask) !== 0;
            open[byte] &= ~mask;
            return wasOpen && now - ticket.issued <= NONCE_LIFETIME_MILLISECONDS;
          }),
      };
    }),
  );
