/**
 * A long computation that pauses every few milliseconds, so that a server can answer requests while it
 * builds or verifies a list.
 */
export type Work<A> = Generator<void, A, void>;

/** Runs work to its end without pausing. */
export function finish<A>(work: Work<A>): A {
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
  }
}

/** Consecutive views of `bytes`, each of at most `size` bytes. */
export function* slices(bytes: Uint8Array, size: number): Generator<Uint8Array> {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}
