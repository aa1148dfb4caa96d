import * as Context from "effect/Context";

/** Hears how long work is going. */
export interface Observer {
  /** `done` of `total` things are made. */
  progress(task: "tokens" | "certificates" | "invitations" | "pseudonyms", done: number, total: number): void;
  /** A list's header is signed. It is not stored yet. */
  signed(sequence: number): void;
}

/** An observer that ignores everything. */
export const silent: Observer = { progress() {}, signed() {} };

/** The CA's observer. */
export const Observer = Context.Reference<Observer>("lara-auth/Observer", { defaultValue: () => silent });
