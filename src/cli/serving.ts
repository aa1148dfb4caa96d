import * as Console from "effect/Console";
import * as Effect from "effect/Effect";
import { type Readings, serveMetrics } from "../http/verifier/metrics.ts";

let serving = false;

/** Whether the command got as far as serving, so that a signal is its normal end. */
export const wasServing = (): boolean => serving;

/** Waits for the signal that stops a server. */
export const untilStopped: Effect.Effect<never> = Effect.suspend(() => {
  serving = true;
  return Effect.never;
});

/** Starts the metrics server if asked, says where we listen, and runs until a signal stops us. */
export const serveUntilStopped = Effect.fnUntraced(function* (
  url: string,
  flags: {
    readonly json: boolean;
    /** The URL of a CA's port for orders. */
    readonly admin?: string | undefined;
    readonly metricsPort: number | undefined;
    readonly metricsHost: string | undefined;
  },
  readings: Effect.Effect<Readings, unknown>,
) {
  // It means "reload", with or without TLS files to read.
  process.on("SIGHUP", () => {});
  const { admin, metricsPort: port, metricsHost: host } = flags;
  const metrics =
    port === undefined
      ? undefined
      : `${yield* serveMetrics({ port, host, insecureHttp: true }, readings)}/metrics`;
  yield* Console.log(
    flags.json
      ? JSON.stringify({ url, admin, metrics })
      : `listening on ${url}${admin ? `\norders on ${admin}` : ""}${metrics ? `\nmetrics on ${metrics}` : ""}`,
  );
  return yield* untilStopped;
});
