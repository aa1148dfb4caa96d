// Rations costly work that anyone may ask for. Each peer has a share, and all together have a limit.

/** How much work is allowed, in any unit. */
export interface Allowance {
  /** In the long run. */
  readonly perSecond: number;
  /** At once, after a rest. */
  readonly burst: number;
}

/** Peers that are remembered. Past this the one heard from longest ago is forgotten. */
const MAX_PEERS = 65_536;

/**
 * Leaky buckets, each kept as the time at which it will be empty. Work is allowed while there is any room,
 * whatever it costs, so that nothing is too large ever to be served.
 */
export class Budget {
  readonly #each: Allowance;
  readonly #all: Allowance;
  readonly #now: () => number;
  readonly #peers = new Map<string, number>();
  #total = Number.NEGATIVE_INFINITY;

  /** `now` is a monotonic clock, in seconds. */
  constructor(limits: { each: Allowance; all: Allowance }, now = (): number => performance.now() / 1000) {
    this.#each = limits.each;
    this.#all = limits.all;
    this.#now = now;
  }

  /** The seconds until `peer` may have more work done: 0 if it may now. */
  wait(peer: string): number {
    const now = this.#now();
    const room = ({ burst, perSecond }: Allowance): number => burst / perSecond;
    const own = (this.#peers.get(peer) ?? now) - now;
    // A second burst is kept for those who have asked for little, so that a few heavy peers starve nobody.
    const shared = room(this.#all) * (own < room(this.#each) / 4 ? 2 : 1);
    return Math.max(0, own - room(this.#each), this.#total - now - shared);
  }

  /** Counts work that is done for `peer`. */
  charge(peer: string, cost: number): void {
    const now = this.#now();
    const own = Math.max(now, this.#peers.get(peer) ?? now);
    this.#peers.delete(peer);
    this.#peers.set(peer, own + cost / this.#each.perSecond);
    this.#total = Math.max(now, this.#total) + cost / this.#all.perSecond;
    if (this.#peers.size > MAX_PEERS) this.#peers.delete(this.#peers.keys().next().value ?? peer);
  }

  /** Charges `peer` and returns 0, or else returns the whole seconds for `Retry-After`. A refusal is free. */
  take(peer: string, cost: number): number {
    const wait = Math.ceil(this.wait(peer));
    if (wait === 0) this.charge(peer, cost);
    return wait;
  }
}

/** The peer behind a socket's address. An IPv6 host can use all of its /64, so that is one peer. */
export function peerOf(address = ""): string {
  if (!address.includes(":") || address.includes(".")) return address.replace(/^::ffff:/, "");
  const [head, tail = []] = address.split("::").map((part) => part.split(":").filter(Boolean));
  const zeros = Array<string>(Math.max(0, 8 - head.length - tail.length)).fill("0");
  return [...head, ...zeros, ...tail].slice(0, 4).join(":");
}
