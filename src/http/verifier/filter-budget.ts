// Under `bloom` and `hbfa`, a request of a few bytes from anyone is answered with a whole filter.
import { createHmac, randomBytes } from "node:crypto";
import { Budget, peerOf } from "../budget.ts";
import { type Reply, text } from "./replies.ts";

/** Megabytes a second for one address, which behind a proxy stands for every client: two gigabit links. */
export const DEFAULT_FILTER_BUDGET = 250;

const BURST_SECONDS = 10;

/** An answer up to this size costs no more than any other request, and is never refused. */
const FREE_BYTES = 16_384;

/** Lets an answer through, or replaces it with a 429. All addresses together get twice what one does. */
export function filterBudget(
  megabytesPerSecond: number,
): (answer: Reply, address?: () => string | undefined) => Reply {
  const allowance = (perSecond: number) => ({ perSecond, burst: BURST_SECONDS * perSecond });
  const budget = new Budget({
    each: allowance(1e6 * megabytesPerSecond),
    all: allowance(2e6 * megabytesPerSecond),
  });
  const key = randomBytes(32);

  return (answer, address) => {
    if (answer.body.length <= FREE_BYTES) return answer;
    // A verifier keeps no address, even in memory: each falls into one of 4,096 groups.
    const group = createHmac("sha256", key).update(peerOf(address?.())).digest("hex").slice(0, 3);
    const wait = budget.take(group, answer.body.length);
    if (wait > 0) return text(429, "too many filters were asked for", { "retry-after": String(wait) });
    // Or a peer could use up the budget at no cost to itself, by asking and hanging up.
    return { ...answer, unsent: (bytes) => budget.charge(group, -bytes) };
  };
}
