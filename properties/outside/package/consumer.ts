// Compiled and run in a project that has installed the package. It shows that the types are not `any`.
import { Effect } from "effect";
import * as all from "lara-auth";
import { createAuthority } from "lara-auth/authority";
import * as browser from "lara-auth/browser";
import { createClient, Revoked } from "lara-auth/client";
import { startVerifier } from "lara-auth/verifier";

export function mistakes(client: all.Client) {
  // @ts-expect-error: a client on Node needs a wallet.
  createClient({});
  // @ts-expect-error: a browser trusts what its user does.
  browser.createClient({ tlsCa: "" });
  // @ts-expect-error: a verifier needs its origin.
  startVerifier({ caKey: "ca.pub", list: "current.list" });
  // @ts-expect-error: there is no such encoder.
  createAuthority({ dir: "ca", encoder: "cuckoo" });
  // @ts-expect-error: reading a wallet cannot fail in this way.
  Effect.catchTag(client.effect.status, "VerifierMisbehaved", () => Effect.void);
}

console.log(all.createClient === createClient, all.Revoked === Revoked, browser.Revoked === Revoked);
