// Estimates for `lara plan`: sizes from the CA's own rules, and times from a short run on this machine.
import * as Effect from "effect/Effect";
import { mint } from "../authority/building/tasks.ts";
import { finish } from "../base/work.ts";
import { Crypto } from "../crypto/crypto.ts";
import type { ListSettings } from "../list/encoder.ts";
import { encoders, planShape } from "../list/encoders.ts";
import { signHeader } from "../list/header.ts";
import { type LayeredShape, stack } from "../list/layered.ts";
import { preamble } from "../list/list.ts";
import { planDraft } from "../protocol/draft.ts";
import { layerCapacity } from "../protocol/layers.ts";
import { absenceBytes, layeredCosts } from "./sizing.ts";

/** What a CA expects of one epoch. */
export interface Demand {
  /** The pseudonyms of each client. */
  readonly pseudonyms: number;
  /** The revoked clients. */
  readonly revocations: number;
}

/** One core's time to make a token, and the entries made in finding it out. */
export interface Pace {
  readonly seconds: number;
  readonly entries: Uint8Array;
}

const ZEROS = new Uint8Array(32);
const SAMPLE = 32_768;

/** Processor time, which other programs disturb less than they do the clock. */
function timed<A>(run: () => A): readonly [result: A, seconds: number] {
  const start = process.cpuUsage();
  const result = run();
  const { user, system } = process.cpuUsage(start);
  return [result, (user + system) / 1e6];
}

/** Times the making of tokens, under keys that are nobody's. */
export function measurePace(constantTime: boolean): Pace {
  const make = (count: number, slowly: boolean): Uint8Array =>
    mint({
      ...{ suite: "vrf", root: ZEROS, epoch: 1, seed: ZEROS, expected: 4 * SAMPLE, constantTime: slowly },
      runs: [{ wallet: "", first: 0, count }],
    });
  // This also builds the table, and gets the code compiled.
  const entries = make(SAMPLE, false);
  const count = constantTime ? 512 : SAMPLE / 2;
  return { entries, seconds: timed(() => make(count, constantTime))[1] / count };
}

/** The list that a CA would publish for a demand, and how long it would take with `threads` threads. */
export const estimate = Effect.fnUntraced(function* (
  { pseudonyms, revocations }: Demand,
  settings: ListSettings,
  pace: Pace,
  threads: number,
) {
  const crypto = yield* Crypto;
  const encoder = encoders[settings.encoder];
  const tokens = pseudonyms * revocations;
  const revoked = [{ wallet: "", first: 0, count: tokens, revision: 1 }];
  const roll = { epoch: 1, revision: 1, revoked, largestClient: pseudonyms };
  const draft = planDraft(roll, ZEROS, "now");
  const layered = settings.encoder === "layered";
  const capacity = layered ? layerCapacity(tokens, roll) : draft.capacity;
  const entries = layered ? tokens : tokens + draft.blur / 2;
  const shape = yield* Effect.fromResult(planShape(capacity, settings));

  const small = yield* Effect.fromResult(planShape(SAMPLE, settings));
  const encode = () => {
    const body = encoder.builder(crypto, small);
    finish(body.add(pace.entries));
    return finish(body.seal());
  };
  // A header's length depends on the settings alone.
  const { layout } = encode();
  const fields = {
    suite: "vrf",
    epoch: 1,
    sequence: 1,
    seed: ZEROS,
    rate: settings.rate,
    ...layout,
  } as const;
  const header = signHeader(crypto, crypto.signer(ZEROS), fields);

  // The threads make tokens while one more encodes them.
  const minting = tokens * pace.seconds;
  const encoding = (entries * timed(encode)[1]) / SAMPLE;
  const whole = {
    encoder: settings.encoder,
    capacity,
    listBytes: preamble(header).length + encoder.size(shape, entries),
    auditBytes: Math.round(header.length + absenceBytes(shape, entries)),
    buildSeconds: Math.max((minting + encoding) / threads, encoding),
  };
  if (!layered) return { ...whole, revocationBytes: whole.listBytes, revocationSeconds: whole.buildSeconds };

  const { upper, tokensMade, bytesSent } = layeredCosts(revocations, roll, settings.rate);
  const stacked = stack(
    { ...upper[0], root: ZEROS },
    [upper[1], ...(shape as LayeredShape).ribbons].map((ribbon) => ({ ...ribbon, root: ZEROS, seed: ZEROS })),
  );
  const longest = signHeader(crypto, crypto.signer(ZEROS), { ...fields, ...stacked });
  return {
    ...whole,
    auditBytes: longest.length + absenceBytes(stacked.shape, entries),
    revocationBytes: bytesSent,
    revocationSeconds: (whole.buildSeconds * tokensMade) / Math.max(tokens, 1),
  };
});
