/**
 * The administrator's machine: one order, such as a revocation. It is acknowledged only when a published list
 * reflects it, whoever built that list. An order that was recorded takes effect even if its giver dies.
 *
 * ```text
 * Ordering ─Recorded→ Awaiting ─Published, at that revision or a later one→ Acknowledged
 *                        ↺ Published, at an earlier one
 * ```
 *
 * @module
 */
import type { ListMark } from "./authority.ts";

/** The administrator's states. */
export type State =
  | { readonly _tag: "Ordering" }
  | { readonly _tag: "Awaiting"; readonly revision: number }
  | { readonly _tag: "Acknowledged"; readonly sequence: number };

/** What the CA reports. */
export type Event =
  | { readonly _tag: "Recorded"; readonly revision: number }
  | { readonly _tag: "Published"; readonly list: ListMark };

/** The first state. */
export const start: State = { _tag: "Ordering" };

/** The administrator's step function. */
export function step(state: State, event: Event): State {
  if (state._tag === "Ordering" && event._tag === "Recorded") {
    return { _tag: "Awaiting", revision: event.revision };
  }
  if (state._tag === "Awaiting" && event._tag === "Published" && event.list.revision >= state.revision) {
    return { _tag: "Acknowledged", sequence: event.list.sequence };
  }
  return state;
}
