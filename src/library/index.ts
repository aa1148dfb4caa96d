/**
 * The client, the verifier and the CA together. The entry point for each alone loads faster.
 *
 * @module lara-auth
 */
export * from "./authority.ts";
export * from "./client.ts";
export * from "./registrar.ts";
export * from "./verifier.ts";
