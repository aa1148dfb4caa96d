// The flags that say how `lara verifier serve` reaches its service.
import { X509Certificate } from "node:crypto";
import { setFlagsFromString } from "node:v8";
import * as Flag from "effect/cli/Flag";
import * as Effect from "effect/Effect";
import { BadInput, orUndefined, quote } from "../base/errors.ts";
import { SERVER_LIMITS } from "../http/listen.ts";
import { parseUrl } from "../http/url.ts";
import type { ProxyOptions } from "../http/verifier/proxy.ts";
import { causeOf } from "../platform/files.ts";
import { optional, readTlsCa, toggle } from "./flags.ts";

/** A week, which a timer can hold. */
const MAX_SECONDS = 604_800;

const seconds = (name: string, least: number, description: string): Flag.Flag<number | undefined> =>
  optional(
    Flag.filter(
      Flag.Finite(name),
      (value) => value >= least && value <= MAX_SECONDS,
      () => `a number from ${least} to ${MAX_SECONDS}`,
    ),
    "SECONDS",
    description,
  );

export const upstreamFlags = {
  upstream: optional(
    Flag.String("upstream"),
    "URL",
    "Proxy admitted requests to this service (default: answer 200, and forward authentication)",
  ),
  upstreamTlsCa: optional(
    Flag.String("upstream-tls-ca"),
    "FILE",
    "PEM certificates to trust for the service's TLS",
  ),
  upstreamTimeout: seconds(
    "upstream-timeout",
    0.01,
    "Answer 504 if the service is silent this long (default 120)",
  ),
  upstreamKeepAlive: seconds(
    "upstream-keep-alive",
    0,
    "Keep an idle connection to the service this long (default 4)",
  ),
  maxStream: seconds(
    "max-stream",
    0.01,
    "End a response, upload or WebSocket this long after its admission (default: never)",
  ),
  preserveHost: toggle("preserve-host", "Give the service the origin's Host, in place of its own"),
  stripAddresses: toggle(
    "strip-addresses",
    "Remove X-Forwarded-For and every other header with a client's address",
  ),
};

/** The way to the service that the flags name, if any, and the limits that its server then needs. */
export const upstreamOf = Effect.fnUntraced(function* (
  flags: ProxyOptions & { readonly upstream: string | undefined },
  warn: (message: string) => void,
) {
  if (flags.upstream === undefined) {
    // To accept one of these and do nothing would leave an operator believing in a protection.
    const names = Object.keys(upstreamFlags) as Array<keyof typeof upstreamFlags>;
    const idle = names.find((name) => flags[name] !== undefined && flags[name] !== false);
    if (idle)
      return yield* new BadInput({
        message: `\`${idle}\` needs \`upstream\`: without it, no request passes through here`,
      });
    return { upstream: undefined, limits: {} };
  }

  const { proxyTo, UPSTREAM_TIMEOUT } = yield* Effect.promise(() => import("../http/verifier/proxy.ts"));
  const url = yield* parseUrl(flags.upstream);
  if (/[?#]/.test(url.href))
    return yield* new BadInput({ message: "`upstream` may have a path, but no ? or #" });
  const upstreamTlsCa = yield* readTlsCa(flags.upstreamTlsCa);
  if (upstreamTlsCa !== undefined && url.protocol !== "https:") {
    return yield* new BadInput({ message: "`upstreamTlsCa` needs an https:// `upstream`" });
  }
  if (upstreamTlsCa !== undefined && !orUndefined(() => new X509Certificate(upstreamTlsCa))) {
    return yield* new BadInput({ message: `${quote(flags.upstreamTlsCa ?? "")} holds no PEM certificate` });
  }

  // Each piece of a body is a new buffer. V8 counts those against a heap as small as ours, and would collect it
  // whole for every 20 MB relayed, which halves the throughput. With this room, minor collections are enough.
  setFlagsFromString("--heap-growing-percent=400");
  // Those free about 32 MB at a time, which glibc would give back to the system and then fault in again. Once
  // it has freed a single block this large, it keeps twice as much (mallopt(3), M_MMAP_THRESHOLD).
  Buffer.allocUnsafeSlow(31 << 20);

  const onError = (error: unknown): void => warn(`the upstream failed: ${causeOf(error)}`);
  // A client that waits for a slow service is not idle, and an upload may take as long as it keeps moving.
  const patience = 1000 * (flags.upstreamTimeout ?? UPSTREAM_TIMEOUT) + 5000;
  return {
    upstream: proxyTo(url.href, onError, { ...flags, upstreamTlsCa }),
    limits: { requestTimeout: 0, idleTimeout: Math.max(SERVER_LIMITS.idleTimeout, patience) },
  };
});
