// A CA on disk for real `lara` processes to work on, and the checks of what a fault leaves behind.
import { cpSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { createClient as connect } from "@libsql/client";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { expect } from "vitest";
import { fromBase64Url, toBase64Url, toHex } from "../../../src/base/bytes.ts";
import { fileWallet } from "../../../src/client/file-wallet.ts";
import { readWallet, WalletStore } from "../../../src/client/wallet-store.ts";
import { pseudonymKey } from "../../../src/crypto/keys.ts";
import { nodeCrypto as crypto } from "../../../src/crypto/node.ts";
import { parseTrust } from "../../../src/crypto/trust.ts";
import { createAuthority, openAuthority } from "../../../src/library/authority.ts";
import { entryOf } from "../../../src/list/entry.ts";
import { type VerifiedHeader, verifyHeader } from "../../../src/list/header.ts";
import { decodeList, type VerifiedList } from "../../../src/list/list.ts";
import { endOf, type Wallet } from "../../../src/protocol/wallet.ts";
import { shell } from "../../support/cli.ts";
import { must } from "../../support/fixture.ts";
import { tempDir } from "../../support/temp.ts";

/** The wallet in a file. Rejects unless it is whole. */
export const loadWallet = (path: string): Promise<Wallet> =>
  Effect.runPromise(Effect.provideService(readWallet, WalletStore, fileWallet(crypto, path)));

/** Whether a list holds every pseudonym that a wallet has for its epoch. */
export function revokes(list: VerifiedList, { credentials }: Wallet): boolean {
  const batch = credentials.batches.find(({ epoch }) => epoch === list.header.epoch);
  if (!batch) return false;
  const { input, evaluate } = crypto.suites.vrf;
  const point = input(list.header.seed);
  const keys = Array.from({ length: endOf(batch) }, (_, index) => pseudonymKey(crypto, batch.key, index));
  return keys.every((key) => list.has(entryOf(evaluate(key, point).token)));
}

/** Takes every signed header that is ever seen, and fails if two share a seed or a number. */
export function signatureWatch(): (header: VerifiedHeader) => void {
  const seen = new Map<string, string>();
  return ({ seed, sequence, bytes }) => {
    for (const name of [`seed ${toHex(seed)}`, `number ${sequence}`]) {
      expect(seen.get(name) ?? toBase64Url(bytes), `${name} was signed twice`).toBe(toBase64Url(bytes));
      seen.set(name, toBase64Url(bytes));
    }
  };
}

/**
 * A shell whose directory has a CA in `ca`, its first list in `current.list`, and `<name>.wallet` for each
 * of `clients`. This process never opens that CA, only copies, so it repairs nothing for the next command.
 */
export async function scene(clients: readonly string[], { pseudonyms = 4, revoked = [] as string[] } = {}) {
  const sh = shell();
  const scratch = tempDir();
  const original = await createAuthority({ dir: join(scratch, "ca"), threads: 0, rate: 1e-9 });
  for (const name of clients) await original.enrol({ name, pseudonyms, wallet: sh.path(`${name}.wallet`) });
  await original.exportList(sh.path("current.list"));
  if (revoked.length > 0) await original.revoke(...revoked);
  await original.close();
  cpSync(join(scratch, "ca"), sh.path("ca"), { recursive: true });

  const trust = must(parseTrust(crypto, readFileSync(sh.path("ca/ca.pub"), "utf8")));
  const witness = signatureWatch();
  const acknowledged = new Map<string, Wallet>();

  /** The list in some bytes. Throws unless it is whole. */
  function listOf(bytes: Uint8Array): VerifiedList {
    const list = must(decodeList(crypto, trust, bytes));
    witness(list.header);
    return list;
  }

  /** Checks the CA as it lies on the disk, and says what it holds. */
  async function inspect() {
    const dir = mkdtempSync(join(scratch, "copy-"));
    cpSync(sh.path("ca"), dir, { recursive: true });
    const database = connect({ url: pathToFileURL(join(dir, "ca.db")).href });
    const column = async (query: string) => (await database.execute(query)).rows.map((row) => String(row[0]));
    const ca = await openAuthority({ dir, threads: 0 });
    try {
      expect(await column("PRAGMA integrity_check")).toEqual(["ok"]);
      const signed = (await column("SELECT header FROM lists ORDER BY sequence")).map((text) =>
        must(verifyHeader(crypto, trust, fromBase64Url(text) as Uint8Array)),
      );
      signed.forEach(witness);

      const list = listOf(Buffer.concat(await Effect.runPromise(Stream.runCollect(ca.effect.list))));
      for (const [name, wallet] of acknowledged) {
        expect(revokes(list, wallet), `the acknowledged revocation of ${name} was lost`).toBe(true);
      }
      const issuedTo = await column("SELECT DISTINCT client FROM batches");
      return { ...(await ca.status()), published: list, lastSigned: signed[signed.length - 1], issuedTo };
    } finally {
      database.close();
      await ca.close();
      rmSync(dir, { recursive: true });
    }
  }

  return {
    ...sh,
    inspect,
    listIn: (file: string) => listOf(readFileSync(sh.path(file))),
    walletOf: (name: string) => loadWallet(sh.path(`${name}.wallet`)),

    /** From now on, `inspect` fails unless the published list holds this client. */
    async acknowledge(name: string) {
      acknowledged.set(name, await loadWallet(sh.path(`${name}.wallet`)));
    },
  };
}

export type Scene = Awaited<ReturnType<typeof scene>>;
