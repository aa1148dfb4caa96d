// A verifier's origins come from its operator. A request's `Host` only chooses among them.
import * as Effect from "effect/Effect";
import { BadInput } from "../../base/errors.ts";
import { parseOrigin } from "../url.ts";

/** Each way to write an origin's `Host`: with and without its scheme's own port. */
function hostsOf(origin: string): string[] {
  const { host, port, protocol } = new URL(origin);
  return port === "" ? [host, `${host}:${protocol === "https:" ? 443 : 80}`] : [host];
}

/** One origin or more, which a `Host` can tell apart. */
export const parseOrigins = Effect.fnUntraced(function* (given: string | readonly string[]) {
  const origins = [...new Set(yield* Effect.forEach([given].flat(), parseOrigin))];
  if (origins.length === 0) return yield* new BadInput({ message: "a verifier needs an `origin`" });
  const hosts = origins.flatMap(hostsOf);
  const shared = hosts.find((host, i) => hosts.indexOf(host) !== i);
  if (shared === undefined) return origins;
  return yield* new BadInput({
    message: `two origins have the host ${shared}, so a request cannot show which it is for; keep the https one`,
  });
});

/** Finds the origin that a `Host` names. */
export function originNamed(origins: readonly string[]): (host: string | undefined) => string | undefined {
  const byHost = new Map(origins.flatMap((origin) => hostsOf(origin).map((host) => [host, origin])));
  return (host) => byHost.get(host?.toLowerCase() ?? "");
}

/** Finds a request's origin. If there is only one, `Host` is not read, so a proxy in front may change it. */
export const originChosen = (origins: readonly string[]): ReturnType<typeof originNamed> =>
  origins.length === 1 ? () => origins[0] : originNamed(origins);
