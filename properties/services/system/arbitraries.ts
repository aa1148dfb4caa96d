import fc from "fast-check";
import { ENCODERS } from "../../../src/list/encoder.ts";
import { type Command, commands } from "./commands.ts";
import { CLIENTS, VERIFIERS } from "./model.ts";

const PARTIES = ["ca", ...VERIFIERS, ...CLIENTS];
const YEAR = 365 * 86_400_000;

const client = fc.constantFrom(...CLIENTS);
const verifier = fc.constantFrom(...VERIFIERS);
const want = fc.integer({ min: 1, max: 6 });
const age = fc.constantFrom(0, 0, 0, 1, 2);

/** Each party's clock shows any time from 1870 to 2170. */
export const clocks = fc.record(
  Object.fromEntries(PARTIES.map((party) => [party, fc.integer({ min: -100 * YEAR, max: 200 * YEAR })])),
);

export const settings = fc.record({ encoder: fc.constantFrom(...ENCODERS), standby: fc.nat(2), clocks });

/** Either side of a nonce's lifetime, or any jump of up to ten years. */
const shift = fc.oneof(fc.constantFrom(300_000, 300_001), fc.integer({ min: -10 * YEAR, max: 10 * YEAR }));

const weighted: Record<keyof typeof commands, [weight: number, ...args: fc.Arbitrary<unknown>[]]> = {
  enrol: [1, client, want],
  renew: [3, client, want],
  revoke: [2, client],
  publish: [1],
  rollover: [1],
  rotate: [1],
  awaitStandby: [1],
  restartCa: [1],
  restartVerifier: [1, verifier],
  install: [7, verifier, age],
  shiftClock: [2, fc.constantFrom(...PARTIES, ...VERIFIERS), shift],
  authenticate: [6, client, verifier],
  intercept: [2, client, verifier],
  replay: [4, verifier, age],
  intrude: [3, client, verifier, fc.constantFrom(0, 0, 1, -1)],
};

export const scripts = (maxCommands: number) =>
  fc.commands(
    Object.entries(weighted).flatMap(([name, [weight, ...args]]) =>
      Array<fc.Arbitrary<Command>>(weight).fill(fc.tuple(...args).map((values) => commands[name](...values))),
    ),
    { maxCommands, size: "max" },
  );
