import * as Effect from "effect/Effect";
import { fromBase64Url } from "../../base/bytes.ts";
import { BadInput } from "../../base/errors.ts";
import { checked, ensure } from "../../base/invalid.ts";
import { Reader } from "../../base/wire.ts";
import { Crypto } from "../../crypto/crypto.ts";
import { openTraceTag } from "../../crypto/keys.ts";
import { isCertified, readCertificate, tagOf } from "../../protocol/certificate.ts";
import type { Traced } from "../administration.ts";
import { rootFor } from "../building/builder.ts";
import { logAction } from "../storage/action-log.ts";
import { loadClients, ownersOf } from "../storage/clients.ts";
import { Database } from "../storage/database.ts";
import { readTrust } from "../storage/registry.ts";

/** The client and the wallet behind a pseudonym of any epoch. */
export const holderOf = Effect.fnUntraced(function* (pseudonym: string) {
  const crypto = yield* Crypto;
  const { run } = yield* Database;
  const trust = yield* run(readTrust);
  const certificate = yield* Effect.fromResult(
    checked(() => {
      const bytes = fromBase64Url(pseudonym.trim());
      ensure(bytes, "malformed", "the pseudonym is not base64url");
      const reader = new Reader(bytes, "the pseudonym");
      const read = readCertificate(reader);
      reader.end();
      ensure(isCertified(crypto, trust, read), "signature", "this CA did not sign the pseudonym");
      return read;
    }),
  );
  const { wallet: id, epoch } = openTraceTag(crypto, yield* rootFor(certificate.epoch), tagOf(certificate));

  const [client] = (yield* run(Effect.flatMap(ownersOf([id]), loadClients))).values();
  const wallet = client?.wallets.find((wallet) => wallet.id === id);
  if (!wallet) {
    return yield* new BadInput({
      message: "the pseudonym's wallet was enrolled after the backup that this CA runs on",
    });
  }
  return { client, wallet, epoch };
});

/** Names the client behind a pseudonym, and logs that it did. */
export const trace = Effect.fnUntraced(function* (pseudonym: string) {
  const { client, epoch } = yield* holderOf(pseudonym);
  yield* (yield* Database).transaction(logAction("trace", client.name));
  return { name: client.name, revoked: client._tag === "Revoked", epoch } satisfies Traced;
});
