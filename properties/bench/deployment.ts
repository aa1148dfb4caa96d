// CAs with large registries, and verifiers that follow them.
import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import * as Effect from "effect/Effect";
import { createDirectory } from "../../src/authority/creation.ts";
import { pathsOf, servicesOf } from "../../src/authority/directory.ts";
import type { SettingsInput } from "../../src/authority/settings.ts";
import { Database } from "../../src/authority/storage/database.ts";
import { execute } from "../../src/authority/storage/registry.ts";
import { Crypto } from "../../src/crypto/crypto.ts";
import { nodeCrypto } from "../../src/crypto/node.ts";
import { HEALTH_PATH } from "../../src/http/routes.ts";
import { openAuthority } from "../../src/library/authority.ts";
import type { Name } from "../../src/protocol/name.ts";
import type { Lab, Server } from "./lab.ts";
import { elapsed, until } from "./measure.ts";

/** `count` names that start with `prefix`. */
export const namesOf = (prefix: string, count: number): string[] =>
  Array.from({ length: count }, (_, i) => `${prefix} ${i}`);

/**
 * The directory of a new CA that has issued each client `pseudonyms`. They are on record but not
 * certified: a list needs only their keys, which the CA derives.
 */
export async function createCa(
  lab: Lab,
  names: readonly string[],
  pseudonyms: number,
  settings: SettingsInput = {},
): Promise<string> {
  const dir = lab.path("ca");
  const terms = { holdings: [], want: pseudonyms, quota: pseudonyms, now: "" };
  const issue = Effect.forEach(names as Name[], (name) => {
    const id = randomBytes(8).toString("hex");
    const offer = { digest: id, pseudonyms, capped: false, expires: "", delivered: true };
    return Effect.andThen(
      execute({ _tag: "Invite", invitees: [[name, offer]], now: "" }),
      execute({ _tag: "Apply", identity: id, digest: id, wallet: id, ...terms }),
    );
  });
  await createDirectory(dir, { ...settings, unsafe: true }).pipe(
    Effect.andThen(
      Database.use(({ transaction }) => transaction(issue)).pipe(Effect.provide(servicesOf(dir, {}))),
    ),
    Effect.provideService(Crypto, nodeCrypto),
    Effect.runPromise,
  );
  return dir;
}

/** `lara ca serve`, with its administrator API. */
export async function serveCa(
  lab: Lab,
  dir: string,
  flags: { standby: number; threads?: number; "admin-port"?: number },
) {
  const server = await lab.serve("ca", { dir, ...flags });
  const admin = await openAuthority({
    url: server.adminUrl ?? server.url,
    token: readFileSync(pathsOf(dir).token, "utf8"),
  });
  return {
    ...server,
    admin,
    caKey: pathsOf(dir).publicKey,

    /** Waits until every standby list is ready. */
    rested: () => until(async () => (await admin.status()).standby === flags.standby, 100),

    /** Revokes clients, and times the signing and the publishing from the moment the request is sent. */
    async timeRevocation(...names: string[]) {
      const sent = Date.now();
      const { signedAt, sequence } = await admin.revoke(...names);
      return {
        sent,
        sequence,
        signed: (Date.parse(signedAt) - sent) / 1000,
        published: (Date.now() - sent) / 1000,
      };
    },
  };
}

export type RunningCa = Awaited<ReturnType<typeof serveCa>>;

/** Waits until a verifier enforces list `sequence` or a later one. */
export const enforces = ({ url }: Server, sequence: number): Promise<void> =>
  until(async () => (await (await fetch(url + HEALTH_PATH)).json()).sequence >= sequence, 10);

/** `lara verifier serve`, once it enforces the CA's current list. */
export async function followingVerifier(
  lab: Lab,
  ca: RunningCa,
  flags: Record<string, string> = {},
): Promise<Server> {
  const verifier = await lab.serve("verifier", {
    "ca-key": ca.caKey,
    ca: ca.url,
    state: lab.path("state"),
    ...flags,
  });
  await enforces(verifier, (await ca.admin.status()).list.sequence);
  return verifier;
}

/** A CA that has revoked `tokens` tokens in one order, in a fresh process, and what that took. */
export const builtCa = (lab: Lab, tokens: number, copy = 0) =>
  lab.keep(`CA ${copy} with ${tokens} tokens`, async () => {
    const pseudonyms = Math.min(tokens, lab.sizes.pseudonyms);
    const revoked = namesOf("revoked", tokens / pseudonyms);
    // Clients for later experiments to revoke.
    const spare = namesOf("spare", 16);
    const dir = await createCa(lab, [...revoked, ...spare], pseudonyms);
    const ca = await serveCa(lab, dir, { standby: 0 });
    await ca.usage();
    const seconds = await elapsed(() => ca.admin.revoke(...revoked));
    const usage = await ca.usage();
    const { list } = await ca.admin.status();
    const file = lab.path("list");
    await ca.admin.exportList(file);
    await ca.stop();
    if (list.tokens !== tokens) throw new Error(`the list holds ${list.tokens} tokens, not ${tokens}`);
    return { dir, caKey: ca.caKey, file, list, spare, seconds, ...usage };
  });
