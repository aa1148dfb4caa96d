import * as Effect from "effect/Effect";
import * as Result from "effect/Result";
import { fileWallet } from "../../src/client/file-wallet.ts";
import { readWallet, WalletStore } from "../../src/client/wallet-store.ts";
import { nodeCrypto } from "../../src/crypto/node.ts";
import { openAuthority } from "../../src/library/authority.ts";
import type { Wallet } from "../../src/protocol/wallet.ts";
import type { Lab } from "./lab.ts";

/** A wallet that no disk slows down. */
export function memoryWallet(wallet: Wallet): WalletStore {
  let current = wallet;
  return {
    exists: Effect.succeed(true),
    create: () => Effect.die("the wallet exists"),
    update: (change) =>
      Effect.suspend(() =>
        Effect.fromResult(
          Result.map(change(current), ([result, next]) => {
            current = next;
            return result;
          }),
        ),
      ),
  };
}

/** The wallet in a file. */
export const loadWallet = (path: string): Promise<Wallet> =>
  Effect.runPromise(Effect.provideService(readWallet, WalletStore, fileWallet(nodeCrypto, path)));

/** Enrols a client at the CA in `dir`. */
export async function walletFrom(lab: Lab, dir: string, name: string, pseudonyms: number): Promise<Wallet> {
  const wallet = lab.path("wallet");
  const ca = await openAuthority({ dir });
  await ca.enrol({ name, pseudonyms, wallet }).finally(ca.close);
  return loadWallet(wallet);
}
