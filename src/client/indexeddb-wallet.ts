// A wallet in a browser. IndexedDB runs one writing transaction at a time across all the tabs and workers
// of an origin, so a change that is read, made and written within one needs no other lock.
import * as Effect from "effect/Effect";
import * as Result from "effect/Result";
import { equal } from "../base/bytes.ts";
import { BadInput, printable, quote, Unavailable } from "../base/errors.ts";
import type { Hashing } from "../crypto/backend.ts";
import type { Credentials, Wallet } from "../protocol/wallet.ts";
import { assemble, decodeBody, decodeLedger, encodeLedger, encodeWallet, ledgerOf } from "./wallet-codec.ts";
import type { StoreError, WalletStore } from "./wallet-store.ts";

const SCHEMA_VERSION = 1;

/** The one object store. It has two records, "ledger" and "body". */
const STORE = "wallet";

/** Await nothing else within a transaction: it commits as soon as it has no request pending. */
const answerTo = <A>(request: IDBRequest<A>): Promise<A> =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

const bytesAt = async (store: IDBObjectStore, key: string): Promise<Uint8Array> => {
  const value: unknown = await answerTo(store.get(key));
  return value instanceof Uint8Array ? value : new Uint8Array(0);
};

/** Runs `work` in a transaction, and returns its result only when the commit has reached the disk. */
async function transact<A>(name: string, work: (store: IDBObjectStore) => Promise<A>): Promise<A> {
  const opening = indexedDB.open(name, SCHEMA_VERSION);
  opening.onupgradeneeded = () => opening.result.createObjectStore(STORE);
  const database = await answerTo(opening);
  try {
    const transaction = database.transaction(STORE, "readwrite", { durability: "strict" });
    const committed = new Promise((resolve, reject) => {
      transaction.oncomplete = resolve;
      transaction.onabort = () => reject(transaction.error ?? new Error("the transaction was aborted"));
    });
    const worked = work(transaction.objectStore(STORE)).catch((error: unknown) => {
      // Or a ledger could commit without its body.
      if (transaction.error === null) transaction.abort();
      throw error;
    });
    return (await Promise.all([worked, committed]))[0];
  } finally {
    database.close();
  }
}

/** The wallet in the IndexedDB database `name`. */
export function indexedDbWallet(hashing: Hashing, name: string): WalletStore {
  let cached: { readonly digest: Uint8Array; readonly credentials: Credentials } | undefined;

  const inStore = <A, E>(
    work: (store: IDBObjectStore) => Promise<Result.Result<A, E>>,
  ): Effect.Effect<A, E | Unavailable> =>
    Effect.tryPromise({
      try: () => transact(name, work),
      catch: (error) => {
        const cause = error instanceof Error ? error.message || error.name : String(error);
        return new Unavailable({ message: `cannot use the wallet ${quote(name)}: ${printable(cause)}` });
      },
    }).pipe(Effect.flatMap(Effect.fromResult), Effect.uninterruptible);

  const exists = async (store: IDBObjectStore): Promise<boolean> => (await answerTo(store.count())) > 0;

  function putWhole(store: IDBObjectStore, [ledger, body]: readonly [Uint8Array, Uint8Array]): void {
    store.put(ledger, "ledger");
    store.put(body, "body");
  }

  return {
    exists: inStore(async (store) => Result.succeed(await exists(store))),

    create: (wallet) =>
      inStore(async (store) =>
        (await exists(store))
          ? Result.fail(new BadInput({ message: `the wallet ${quote(name)} exists already` }))
          : Result.succeed(putWhole(store, encodeWallet(hashing, wallet))),
      ),

    update: <A, E>(change: Change<A, E>) =>
      inStore(async (store): Promise<Result.Result<A, E | StoreError>> => {
        if (!(await exists(store))) {
          return Result.fail(
            new BadInput({ message: `this browser has no wallet ${quote(name)}; enrol first` }),
          );
        }
        const decoded = decodeLedger(hashing, await bytesAt(store, "ledger"));
        if (Result.isFailure(decoded)) return Result.fail(decoded.failure);
        const ledger = decoded.success;

        if (cached === undefined || !equal(cached.digest, ledger.body.digest)) {
          const body = decodeBody(hashing, ledger, await bytesAt(store, "body"));
          if (Result.isFailure(body)) return Result.fail(body.failure);
          cached = { digest: ledger.body.digest, credentials: body.success };
        }

        return Result.flatMap(assemble(ledger, cached.credentials), (before) =>
          Result.map(change(before), ([result, after]) => {
            if (after.credentials !== before.credentials) putWhole(store, encodeWallet(hashing, after));
            else if (after !== before)
              store.put(encodeLedger(hashing, ledgerOf(after, ledger.body)), "ledger");
            return result;
          }),
        );
      }),
  };
}

type Change<A, E> = (wallet: Wallet) => Result.Result<readonly [A, Wallet], E>;
