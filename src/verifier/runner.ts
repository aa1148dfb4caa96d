// The verifier's machine, with the timers that retire its lists. Only this process's clock is read.
import type * as Clock from "effect/Clock";
import * as Effect from "effect/Effect";
import * as Result from "effect/Result";
import { equal } from "../base/bytes.ts";
import type { Checked } from "../base/invalid.ts";
import type { Crypto } from "../crypto/crypto.ts";
import { type Certificate, isCertified } from "../protocol/certificate.ts";
import * as Machine from "../protocol/verifier.ts";
import { Drain } from "./drain.ts";

/** Audits, and apart from them presentations, that may wait at once for a list that another replica has. */
const MAX_WAITING = 1024;

/** Retired lists that are remembered, so that nobody waits for them. */
const MAX_RETIRED = 64;

/** Holds the machine's state, and sends it `Retire` when that is due. */
export class Runner {
  readonly #crypto: Crypto;
  readonly #clock: Clock.Clock;
  readonly #grace: number;
  readonly #drain: Drain;
  readonly #watchers = new Set<() => void>();
  #state: Machine.State = Machine.start();
  #retired: Uint8Array[] = [];
  #timer: NodeJS.Timeout | undefined;
  readonly #waiting = { audits: 0, presentations: 0 };

  /** `grace` is in seconds. */
  constructor(crypto: Crypto, clock: Clock.Clock, grace: number, replica: boolean) {
    this.#crypto = crypto;
    this.#clock = clock;
    this.#grace = 1000 * grace;
    this.#drain = new Drain(this.#grace, replica);
  }

  /** The state as of now. Whatever is due is retired first, so a late timer prolongs nothing. */
  get state(): Machine.State {
    while (this.#drain.due <= this.#now()) this.#retire();
    return this.#state;
  }

  /** Drops every list, and starts again from a watermark. */
  reset(watermark: Machine.Watermark | undefined): void {
    while (this.#drain.due < Number.POSITIVE_INFINITY) this.#retire();
    this.#state = Machine.start(watermark);
  }

  /** Takes a step, and returns its reply. */
  step<E extends Exclude<Machine.Event, { _tag: "Retire" }>>(event: E): Checked<Machine.Replies[E["_tag"]]> {
    const before = this.state;
    return Result.map(Machine.step(this.#crypto, before, event), ([reply, after]) => {
      this.#state = after;
      if (event._tag === "Challenge") this.#drain.begun(event.nonce);
      if (event._tag === "Redeemed") this.#drain.ended(event.candidate.nonce);
      if (event._tag === "Install" && before._tag === "Serving") {
        if (!equal(before.list.header.id, event.list.header.id)) this.#drain.replaced(this.#now());
      }
      if (event._tag === "Install" || this.#drain.due <= this.#now()) this.#changed();
      return reply;
    });
  }

  /** Waits until the lists have changed so that `find` finds something. */
  until<A>(find: (state: Machine.State) => A | undefined): Effect.Effect<A> {
    return Effect.callback((resume) => {
      const look = (): void => {
        const found = find(this.state);
        if (found !== undefined && this.#watchers.delete(look)) resume(Effect.succeed(found));
      };
      this.#watchers.add(look);
      look();
      return Effect.sync(() => this.#watchers.delete(look));
    });
  }

  /**
   * Waits, for the grace at most, for a list that a handshake names and that may be on its way to us. A stale
   * audit costs a restart, but a stale presentation its request, so strangers cannot take the places of those.
   */
  catchUp(listId: Uint8Array, certificate?: Certificate): Effect.Effect<unknown> {
    return Effect.suspend(() => {
      const { state } = this;
      const kind = certificate ? "presentations" : "audits";
      const known = Machine.honoured(state, listId) || this.#retired.some((id) => equal(id, listId));
      if (known || state._tag === "Waiting" || this.#waiting[kind] >= MAX_WAITING) return Effect.void;
      if (certificate && !isCertified(this.#crypto, state.trust, certificate)) return Effect.void;
      this.#waiting[kind]++;
      return this.until((later) => Machine.honoured(later, listId)).pipe(
        Effect.timeoutOption(this.#grace),
        Effect.ensuring(Effect.sync(() => this.#waiting[kind]--)),
      );
    });
  }

  #now(): number {
    return Number(this.#clock.monotonicTimeNanosUnsafe()) / 1e6;
  }

  #retire(): void {
    const id = Machine.inForce(this.#state)?.header.id;
    if (id) this.#retired = [id, ...this.#retired].slice(0, MAX_RETIRED);
    [, this.#state] = Result.getOrThrow(Machine.step(this.#crypto, this.#state, { _tag: "Retire" }));
    this.#drain.retired();
    queueMicrotask(() => this.#changed());
  }

  /** Tells those who wait, and sets the timer for the next retirement. */
  #changed(): void {
    clearTimeout(this.#timer);
    const { state } = this;
    if (state._tag === "Serving" && state.draining.length > 0) {
      this.#timer = setTimeout(() => this.#changed(), this.#drain.due - this.#now()).unref();
    }
    for (const look of [...this.#watchers]) look();
  }
}
