import * as Effect from "effect/Effect";
import * as Metric from "effect/Metric";
import * as PrometheusMetrics from "effect/observability/PrometheusMetrics";
import { type ListenOptions, listen } from "../listen.ts";

/** A gauge's value, read at each scrape. */
export type Readings = ReadonlyArray<readonly [name: string, description: string, value: number]>;

/**
 * Serves `/metrics` for Prometheus, on a port of its own: traffic counts are not for clients, and a CA's
 * counts are not for verifiers. Returns the server's URL.
 */
export const serveMetrics = Effect.fnUntraced(function* (
  options: ListenOptions,
  read: Effect.Effect<Readings, unknown>,
) {
  const scrape = Effect.gen(function* () {
    const memory = ["process_resident_memory_bytes", "Resident memory", process.memoryUsage.rss()] as const;
    for (const [name, description, value] of [...(yield* read), memory]) {
      yield* Metric.update(Metric.gauge(name, { description }), value);
    }
    return yield* PrometheusMetrics.format();
  });

  const listener = yield* listen(options);
  yield* listener.handle((request, response) => {
    if (request.url !== "/metrics") return void response.writeHead(404).end();
    Effect.runPromise(scrape).then(
      (text) => response.writeHead(200, { "content-type": "text/plain; version=0.0.4" }).end(text),
      () => response.writeHead(503).end(),
    );
  });
  return listener.url;
});
