// All that the verifiers have seen, pooled, in a form that is equal for views that differ by a renaming.
import { termAt } from "./ideal.ts";
import { memo, nameOf } from "./intern.ts";
import { holds } from "./invariants.ts";
import type { State } from "./world.ts";

/** Terms made from a secret. The adversary can compare them, and learns nothing else from their bytes. */
const OPAQUE = new Set(["public key", "trace tag", "signature", "proof", "token"]);

/** A message as its opaque terms, and every other byte as it stands. */
const parse = memo((bytes: Uint8Array) => {
  const pieces: Array<number | { readonly symbol: string; readonly handle: Uint8Array }> = [];
  for (let at = 0; at < bytes.length; ) {
    const found = termAt(bytes, at);
    const opaque = found && OPAQUE.has(found.symbol);
    pieces.push(opaque ? { symbol: found.symbol, handle: bytes.slice(at, at + found.length) } : bytes[at]);
    at += opaque ? found.length : 1;
  }
  return pieces;
});

const canonical = memo((attempts: State["attempts"], lists: State["lists"]): string => {
  const order: unknown[] = [];
  const renamed = (bytes: Uint8Array) =>
    parse(bytes).map((piece) => {
      if (typeof piece === "number") return piece;
      if (!order.includes(piece)) order.push(piece);
      return `${piece.symbol} ${order.indexOf(piece)}`;
    });

  return nameOf({
    lists: lists.map(({ list }) => list.header.bytes),
    attempts: attempts.map(({ stage, verifier, machine, verdict, exposed }) => ({
      progress: [stage, verifier, machine?._tag, verdict],
      exposed: exposed.map(({ token, shown }) => ({
        token: renamed(token).join(),
        foundIn: lists.map((list) => holds(list, token)),
        presentation: shown && renamed(shown.bytes).join(),
      })),
    })),
  });
});

/**
 * The lists, how far each attempt got, each token audited with the lists that hold it, and each
 * presentation. Opaque terms are numbered in the order in which they first occur.
 */
export const viewOf = ({ attempts, lists }: State): string => canonical(attempts, lists);
