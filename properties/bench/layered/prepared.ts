// CAs that have revoked many tokens. With LARA_BENCH_KEEP=DIR they are built once, and kept there for later runs.
import { cpSync, existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as Effect from "effect/Effect";
import { servicesOf } from "../../../src/authority/directory.ts";
import { Database } from "../../../src/authority/storage/database.ts";
import { Crypto } from "../../../src/crypto/crypto.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import type { EncoderName } from "../../../src/list/encoder.ts";
import { createCa, namesOf, serveCa } from "../deployment.ts";
import type { Lab } from "../lab.ts";
import { elapsed } from "../measure.ts";

/** Clients for an experiment to revoke. */
export const spares = (): string[] => namesOf("spare", 300);

/** A fresh copy of a CA that has revoked `tokens` in one order, and what that order took. */
export async function prepared(lab: Lab, encoder: EncoderName, tokens: number) {
  const name = `${encoder}-${tokens}`;
  const kept = await lab.keep(name, async () => {
    const home = process.env.LARA_BENCH_KEEP ? join(process.env.LARA_BENCH_KEEP, name) : lab.path(name);
    if (existsSync(join(home, "build.json"))) return home;
    const { pseudonyms } = lab.sizes;
    const revoked = namesOf("revoked", Math.ceil(tokens / pseudonyms));
    const dir = await createCa(lab, [...revoked, ...spares()], pseudonyms, { encoder });
    const ca = await serveCa(lab, dir, { standby: 0 });
    const buildSeconds = await elapsed(() => ca.admin.revoke(...revoked));
    const { peakBytes } = await ca.usage();
    await ca.stop();
    mkdirSync(home, { recursive: true });
    cpSync(dir, join(home, "ca"), { recursive: true });
    writeFileSync(join(home, "build.json"), JSON.stringify({ buildSeconds, buildPeakBytes: peakBytes }));
    return home;
  });
  const dir = lab.path("ca");
  cpSync(join(kept, "ca"), dir, { recursive: true });
  const build: Record<"buildSeconds" | "buildPeakBytes", number> = JSON.parse(
    readFileSync(join(kept, "build.json"), "utf8"),
  );
  return { dir, build };
}

/** Runs an effect on the services of the CA in `dir`. */
export const inCa = <A>(dir: string, effect: Effect.Effect<A, unknown, Crypto | Database>): Promise<A> =>
  effect.pipe(
    Effect.provide(servicesOf(dir, {})),
    Effect.provideService(Crypto, nodeCrypto),
    Effect.runPromise,
  );

/** Runs statements as one transaction of the CA in `dir`. */
export const transact = <A>(
  dir: string,
  statements: Effect.Effect<A, unknown, Crypto | Database>,
): Promise<A> =>
  inCa(
    dir,
    Database.use(({ transaction }) => transaction(statements)),
  );
