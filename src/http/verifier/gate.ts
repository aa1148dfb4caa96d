// The verifier's side of the handshake, for any HTTP server: a request goes in, and out comes either a
// reply to send or a pseudonym to let through.
import * as Effect from "effect/Effect";
import * as Metric from "effect/Metric";
import { fromBase64Url, toBase64Url } from "../../base/bytes.ts";
import type { Unavailable } from "../../base/errors.ts";
import type { Failure, Invalid } from "../../base/invalid.ts";
import type { Verifier } from "../../verifier/verifier.ts";
import { bytesOf, formatLara, parseLara } from "../auth-header.ts";
import { ABOUT_PATH, AUDIT_PATH, CHALLENGE_PATH, HEALTH_PATH, WELL_KNOWN } from "../routes.ts";
import { corsHeaders, preflight } from "./cors.ts";
import { DEFAULT_FILTER_BUDGET, filterBudget } from "./filter-budget.ts";
import { originChosen } from "./origins.ts";
import { page, type Reply, reply, text } from "./replies.ts";
import { spellingsOf } from "./spellings.ts";

export type { Reply };

/** What a gate reads of a request. It never reads the body. */
export interface Incoming {
  /** Its method. */
  readonly method: string;
  /** Its path and query, exactly as they came. */
  readonly target: string;
  /** Set this if a URL parser may have escaped some characters of `target` since it came. */
  readonly reparsed?: boolean | undefined;
  /** The peer's address, for the budget of filters. Requests without one share a budget. */
  readonly address?: (() => string | undefined) | undefined;
  /** A header's value, by lower-case name. */
  header(name: string): string | undefined;
}

/** A request may go on to the application. */
export interface Admit {
  /** Tells the two decisions apart. */
  readonly _tag: "Admit";
  /** The client's pseudonym, which the CA can trace. */
  readonly pseudonym: string;
  /** Headers to add to the application's response. */
  readonly headers: Readonly<Record<string, string>>;
}

/** Decides a request. */
export type Gate = (request: Incoming) => Effect.Effect<Admit | Reply>;

/** Where a gate stands. */
export interface GateOptions {
  /**
   * The origin at which clients reach it. Proofs for any other are refused. If there are several, a
   * request's `Host` must name one, and its proof must be for that one.
   */
  readonly origin: string | readonly string[];
  /** The origins of web pages, other than its own, that may call it. */
  readonly allowOrigins?: readonly string[] | undefined;
  /** Megabytes a second of whole filters (`bloom`, `hbfa`) for one address. Default 250. */
  readonly filterBudget?: number | undefined;
}

type Outcome = Failure | "admitted" | "challenged" | "audited" | "throttled";
type Deciding<A> = Effect.Effect<A, Invalid | Unavailable>;

const requests = Metric.counter("lara_verifier_requests_total", { description: "Requests, by outcome" });
const counts: Partial<Record<Outcome, Effect.Effect<void>>> = {};

function count(outcome: Outcome): Effect.Effect<void> {
  counts[outcome] ??= Metric.update(Metric.withAttributes(requests, { outcome }), 1);
  return counts[outcome];
}

/** The answer to a request whose `Host` is none of ours. */
export const MISDIRECTED = text(421, "this verifier does not serve that host");

const NOT_READY = text(503, "the verifier is not ready", { "retry-after": "1" });

/** The gate in front of a verifier. */
export function makeGate(verifier: Verifier, options: GateOptions): Gate {
  const { allowOrigins = [] } = options;
  const originOf = originChosen([options.origin].flat());
  const ration = filterBudget(options.filterBudget ?? DEFAULT_FILTER_BUDGET);

  const challenge = ({ header }: Incoming, origin: string, error?: Failure): Deciding<Reply> =>
    Effect.flatMap(verifier.challenge, (bytes) => {
      const asked = {
        "www-authenticate": formatLara({ realm: origin, challenge: toBase64Url(bytes), error }),
      };
      const person = error === undefined && header("accept")?.includes("text/html");
      return Effect.as(
        count(error ?? "challenged"),
        person ? page(401, origin, asked) : reply(401, undefined, asked),
      );
    });

  function audit({ method, target, address }: Incoming): Deciding<Reply> {
    const path = target.slice(AUDIT_PATH.length);
    const parts = (path.includes("%") ? path.replace(/%3d/gi, "=") : path).split("/");
    const listId = fromBase64Url(parts[0]);
    const query = fromBase64Url(parts[1] ?? "");
    if (parts.length !== 2 || !listId || !query) return Effect.succeed(text(400, "the query is malformed"));
    return Effect.matchEffect(verifier.audit(listId, query), {
      onSuccess(bytes) {
        const answer = reply(200, bytes, { "content-type": "application/octet-stream" });
        const sent = method === "HEAD" ? answer : ration(answer, address);
        return Effect.as(count(sent.status === 200 ? "audited" : "throttled"), sent);
      },
      onFailure: (error) =>
        error.reason === "unavailable"
          ? Effect.fail(error)
          : Effect.as(count(error.reason), text(error.reason === "stale" ? 409 : 400, error.message)),
    });
  }

  const health = Effect.map(verifier.current, (list) => {
    const body = JSON.stringify({ ready: list !== undefined, sequence: list?.sequence, epoch: list?.epoch });
    return text(list ? 200 : 503, body, { "content-type": "application/json" });
  });

  /** A proof that fails spends no nonce, so it can be tried for another spelling of the target. */
  function verify(
    presentation: Uint8Array,
    { method, target, reparsed }: Incoming,
    origin: string,
  ): Deciding<string> {
    const as = (spelled: string): Deciding<string> =>
      verifier.admit(presentation, { origin, method, target: spelled });
    return (reparsed ? spellingsOf(target) : []).reduce(
      (before, spelled) =>
        Effect.catch(before, (error) =>
          error._tag === "Invalid" && error.reason === "proof" ? as(spelled) : Effect.fail(error),
        ),
      as(target),
    );
  }

  function admit(request: Incoming, origin: string): Deciding<Admit | Reply> {
    const credentials = parseLara(request.header("authorization") ?? "");
    if (credentials._tag === "Failure") return challenge(request, origin, credentials.failure.reason);
    if (!credentials.success) return challenge(request, origin);
    const presentation = bytesOf(credentials.success, "presentation");
    if (presentation._tag === "Failure") return challenge(request, origin, presentation.failure.reason);
    return Effect.matchEffect(verify(presentation.success, request, origin), {
      onSuccess: (pseudonym) =>
        Effect.as(count("admitted"), { _tag: "Admit", pseudonym, headers: {} } as const),
      onFailure: (error) =>
        error._tag === "Invalid" ? challenge(request, origin, error.reason) : Effect.fail(error),
    });
  }

  function route(request: Incoming): Deciding<Admit | Reply> {
    const { method, target } = request;
    if (!target.startsWith("/")) return Effect.succeed(text(400, "the target must be a path"));
    const own = target.startsWith(WELL_KNOWN);
    if (own && method !== "GET" && method !== "HEAD")
      return Effect.succeed(text(405, "use GET", { allow: "GET, HEAD" }));
    if (target === HEALTH_PATH) return health;
    if (target.startsWith(AUDIT_PATH)) return audit(request);

    const origin = originOf(request.header("host"));
    if (origin === undefined) return Effect.succeed(MISDIRECTED);
    if (!own) return admit(request, origin);
    if (target === CHALLENGE_PATH) return challenge(request, origin);
    return Effect.succeed(target === ABOUT_PATH ? page(200, origin) : text(404, "no such route"));
  }

  const decide: Gate = (request) =>
    Effect.catch(route(request), () => Effect.as(count("unavailable"), NOT_READY));
  if (allowOrigins.length === 0) return decide;

  return (request) => {
    const allowed = preflight(allowOrigins, request);
    return Effect.map(allowed ? Effect.succeed(allowed) : decide(request), (decision) => ({
      ...decision,
      headers: { ...decision.headers, ...corsHeaders(allowOrigins, request) },
    }));
  };
}
