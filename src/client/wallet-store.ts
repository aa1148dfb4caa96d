import * as Context from "effect/Context";
import type * as Effect from "effect/Effect";
import * as Result from "effect/Result";
import type { BadInput, Unavailable } from "../base/errors.ts";
import type { Invalid } from "../base/invalid.ts";
import type { Wallet } from "../protocol/wallet.ts";

/** A wallet is missing, damaged, or cannot be written. */
export type StoreError = BadInput | Invalid | Unavailable;

/** Where a wallet lives. */
export interface WalletStore {
  /**
   * Applies a change with every other user of the wallet shut out, and returns only when the new wallet
   * is durable. If the change or the write fails, its result is withheld.
   */
  update<A, E>(
    change: (wallet: Wallet) => Result.Result<readonly [A, Wallet], E>,
  ): Effect.Effect<A, E | StoreError>;
  /** Stores a new wallet. Fails if there is one already. */
  create(wallet: Wallet): Effect.Effect<void, StoreError>;
  /** Whether there is a wallet, sound or not. */
  readonly exists: Effect.Effect<boolean, StoreError>;
}

/** The client's wallet. */
export const WalletStore = Context.Service<WalletStore>("lara-auth/WalletStore");

/** The wallet as it stands. */
export const readWallet: Effect.Effect<Wallet, StoreError, WalletStore> = WalletStore.use((store) =>
  store.update((wallet) => Result.succeed([wallet, wallet] as const)),
);
