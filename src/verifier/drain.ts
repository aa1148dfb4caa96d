// When a replaced list stops being honoured. Clients never send a request twice (N4), so a verifier lets
// the handshakes that are under way finish, as a load balancer does with connections.
import * as Result from "effect/Result";
import { BadInput } from "../base/errors.ts";

/** The seconds for which a replaced list is honoured, unless the operator says otherwise. */
export const DEFAULT_GRACE = 2;

const MAX_GRACE = 60;

/** Each holds a list in memory. Beyond this many, the oldest is retired early. */
const MAX_DRAINING = 32;

/** Open handshakes that are told apart. With more, a list has its whole grace. */
const MAX_TRACKED = 1 << 16;

/** Refuses a grace that is out of range. */
export const checkGrace = (seconds: number): Result.Result<void, BadInput> =>
  seconds >= 0 && seconds <= MAX_GRACE
    ? Result.void
    : Result.fail(new BadInput({ message: `\`grace\` is from 0 to ${MAX_GRACE} seconds` }));

/** The handshakes begun under one list. */
interface Handshakes {
  /** By their nonces, not their count, so that no client can close another's. */
  readonly open: Set<number>;
  /** There may be others, which we cannot see end. */
  untracked: boolean;
}

/** Nonces look random, so 48 bits tell them apart. */
const keyOf = (nonce: Uint8Array): number => nonce.subarray(0, 6).reduce((key, byte) => key * 256 + byte, 0);

/** Follows the handshakes under the newest list, and under each that the machine has draining. */
export class Drain {
  readonly #grace: number;
  readonly #replica: boolean;
  readonly #replaced: Array<Handshakes & { readonly deadline: number }> = [];
  #newest: Handshakes;

  /** Times are in milliseconds, on a clock that never goes back. A replica finishes others' handshakes. */
  constructor(grace: number, replica: boolean) {
    this.#grace = grace;
    this.#replica = replica;
    this.#newest = { open: new Set(), untracked: replica };
  }

  /** A challenge went out. */
  begun(nonce: Uint8Array): void {
    const handshakes = this.#newest;
    handshakes.untracked ||= handshakes.open.size >= MAX_TRACKED;
    if (!handshakes.untracked) handshakes.open.add(keyOf(nonce));
  }

  /** A presentation was admitted. */
  ended(nonce: Uint8Array): void {
    const key = keyOf(nonce);
    for (const { open } of [this.#newest, ...this.#replaced]) open.delete(key);
  }

  /** The newest list was replaced. */
  replaced(now: number): void {
    this.#replaced.push({ ...this.#newest, deadline: now + this.#grace });
    this.#newest = { open: new Set(), untracked: this.#replica };
  }

  /** When the oldest replaced list is to be retired, or infinity if there is none. */
  get due(): number {
    const oldest = this.#replaced.at(0);
    if (oldest === undefined) return Number.POSITIVE_INFINITY;
    const awaited = oldest.untracked || oldest.open.size > 0;
    return awaited && this.#replaced.length <= MAX_DRAINING ? oldest.deadline : Number.NEGATIVE_INFINITY;
  }

  /** The oldest replaced list was retired. */
  retired(): void {
    this.#replaced.shift();
  }
}
