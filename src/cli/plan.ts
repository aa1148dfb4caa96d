import { availableParallelism } from "node:os";
import * as Command from "effect/cli/Command";
import * as Effect from "effect/Effect";
import { BadInput } from "../base/errors.ts";
import { ENCODERS, type ListSettings } from "../list/encoder.ts";
import { DEFAULT_LIST_SETTINGS } from "../list/encoders.ts";
import { STAMP_LENGTH } from "../protocol/certificate.ts";
import { building } from "./ca/target.ts";
import { json, listSettings, required, whole } from "./flags.ts";
import { counted, formatBytes, formatSeconds, report } from "./output.ts";

const MOST = 1_000_000_000;

/** The revoked tokens from which a whole list takes some seconds to build and to send. */
const WORTH_LAYERS = 2_000_000;

const ADVICE = {
  layered: "Choose layered, unless revocations are rare or a client or verifier is too old to read it.",
  compact: "Choose compact: at this size layers would save little, and they make each audit longer.",
};

/** Lines of cells, with each column aligned. */
function columns(rows: ReadonlyArray<readonly string[]>): string[] {
  const widths = rows[0].map((_, i) => Math.max(...rows.map((row) => row[i]?.length ?? 0)));
  return rows.map((row) =>
    row.map((cell, i) => (i < row.length - 1 ? cell.padEnd(widths[i]) : cell)).join("  "),
  );
}

export const plan = Command.make(
  "plan",
  {
    clients: required(whole("clients", 1, MOST), "N", "Clients, revoked ones included"),
    pseudonyms: required(whole("pseudonyms", 1, MOST), "N", "Pseudonyms that each client gets for an epoch"),
    revocations: required(
      whole("revocations", 0, MOST),
      "N",
      "Revoked clients that hold pseudonyms for an epoch",
    ),
    ...listSettings,
    threads: building.threads,
    constantTime: building.constantTime,
    json,
  },
  Effect.fnUntraced(function* (flags) {
    const { clients, pseudonyms, revocations, rate = DEFAULT_LIST_SETTINGS.rate } = flags;
    if (revocations > clients) {
      return yield* new BadInput({
        message: `--revocations is ${revocations}, but --clients only ${clients}`,
      });
    }
    const { hashes, levels, factor, segmentBytes } = flags;
    const candidates = (flags.encoder ? [flags.encoder] : ENCODERS).map(
      (encoder): ListSettings => ({ encoder, rate, hashes, levels, factor, segmentBytes }),
    );

    const { estimate, measurePace } = yield* Effect.promise(() => import("./estimate.ts"));
    const threads = Math.max(1, flags.threads ?? availableParallelism());
    const pace = measurePace(flags.constantTime);
    const [lists, refused] = yield* Effect.partition(candidates, (settings) =>
      Effect.mapError(estimate(flags, settings, pace, threads), ({ message }) => ({
        encoder: settings.encoder,
        reason: message,
      })),
    );
    if (lists.length === 0) return yield* new BadInput({ message: refused[0].reason });

    const tokens = pseudonyms * revocations;
    // A wallet holds this epoch and the next.
    const walletBytes = 2 * STAMP_LENGTH * pseudonyms;
    const issuedBytes = clients * STAMP_LENGTH * pseudonyms;
    const [compact, layered] = ["compact", "layered"].map((name) =>
      lists.find(({ encoder }) => encoder === name),
    );
    const worthIt =
      compact && layered && tokens >= WORTH_LAYERS && compact.revocationBytes > 4 * layered.revocationBytes;
    const recommended = compact && layered ? (worthIt ? "layered" : "compact") : undefined;
    const cost = ({ revocationSeconds, revocationBytes }: (typeof lists)[number]): string =>
      `about ${formatSeconds(revocationSeconds)} of building, and ${formatBytes(revocationBytes)} to each verifier`;
    yield* report(
      flags.json,
      {
        clients,
        pseudonyms,
        revocations,
        tokens,
        rate,
        threads,
        walletBytes,
        issuedBytes,
        lists,
        refused,
        recommended,
      },
      `${counted(tokens, "revoked token")}, at a false-positive rate of ${rate.toExponential()}`,
      `A wallet takes ${formatBytes(walletBytes)}. The CA issues ${formatBytes(issuedBytes)} of certificates an epoch.`,
      "",
      ...columns([
        ["encoder", "list", "audit", `build on ${counted(threads, "thread")}`],
        ...lists.map((list) => [
          list.encoder,
          formatBytes(list.listBytes),
          formatBytes(list.auditBytes),
          `about ${formatSeconds(list.buildSeconds)}`,
        ]),
      ]),
      ...refused.map(({ encoder, reason }) => `not ${encoder}: ${reason}`),
      "",
      "An audit is what a good client downloads to authenticate once, without HTTP.",
      "A running CA builds ahead of need, so a revocation waits only for that client's tokens.",
      ...(compact ? [`With compact, each revocation takes ${cost(compact)}.`] : []),
      ...(layered ? [`With layered, each takes ${cost(layered)}, merges included.`] : []),
      ...(recommended ? [ADVICE[recommended]] : []),
    );
  }),
).pipe(
  Command.withDescription(
    "Estimate the size of lists and audits, and the time to build a list on this machine",
  ),
  Command.withExamples([{ command: "lara plan --clients 100000 --pseudonyms 1000 --revocations 500" }]),
);
