/**
 * The client, the verifier and the CA together. The entry point for each alone loads faster.
 *
 * @example
 * ```ts
 * import { createClient, openAuthority } from "lara-auth";
 *
 * const ca = await openAuthority({ dir: "ca" });
 * await ca.enroll({ name: "bob", wallet: "bob.wallet", pseudonyms: 10 });
 * await ca.close();
 * console.log((await createClient({ wallet: "bob.wallet" }).status()).name); // → bob
 * ```
 *
 * @module lara-auth
 */
export * from "./authority.ts";
export * from "./client.ts";
export * from "./registrar.ts";
export * from "./verifier.ts";
