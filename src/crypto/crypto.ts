import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import type { Backend } from "./backend.ts";
import { ed25519 } from "./ed25519.ts";
import type { Suite, SuiteName } from "./suite.ts";
import { vrf } from "./vrf.ts";

/** All that the protocol asks of cryptography. It is deterministic; randomness is {@link Entropy}. */
export interface Crypto extends Omit<Backend, "group"> {
  /** The token suites. */
  readonly suites: Readonly<Record<SuiteName, Suite>>;
}

/** The protocol's cryptography over a backend. */
export const cryptoOf = (backend: Backend): Crypto => ({
  ...backend,
  suites: { vrf: vrf(backend), ed25519: ed25519(backend) },
});

/** The cryptography that the services run on. */
export const Crypto = Context.Service<Crypto>("lara-auth/Crypto");

/** The source of every seed, key and padding. By default, the platform's generator. */
export const Entropy = Context.Reference<(length: number) => Uint8Array>("lara-auth/Entropy", {
  defaultValue: () => (length) => globalThis.crypto.getRandomValues(new Uint8Array(length)),
});

/** `length` bytes from {@link Entropy}. */
export const randomBytes = (length: number): Effect.Effect<Uint8Array> =>
  Effect.map(Entropy, (draw) => draw(length));
