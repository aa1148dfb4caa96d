// The verifier's side of the handshake, for any HTTP server: a request goes in, and out comes either a
// reply to send or a pseudonym to let through.
import * as Effect from "effect/Effect";
import * as Metric from "effect/Metric";
import { fromBase64Url, toBase64Url, utf8 } from "../../base/bytes.ts";
import type { Unavailable } from "../../base/errors.ts";
import type { Failure, Invalid } from "../../base/invalid.ts";
import type { Verifier } from "../../verifier/verifier.ts";
import { bytesOf, formatLara, parseLara } from "../auth-header.ts";
import { AUDIT_PATH, CHALLENGE_PATH, HEALTH_PATH, WELL_KNOWN } from "../routes.ts";

/** What a gate reads of a request. It never reads the body. */
export interface Incoming {
  /** Its method. */
  readonly method: string;
  /** Its path and query, exactly as they came. */
  readonly target: string;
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

/** The gate answers a request itself. */
export interface Reply {
  /** Tells the two decisions apart. */
  readonly _tag: "Reply";
  /** The response's status. */
  readonly status: number;
  /** Its headers. */
  readonly headers: Readonly<Record<string, string>>;
  /** Its body. */
  readonly body: Uint8Array;
}

/** Decides a request. */
export type Gate = (request: Incoming) => Effect.Effect<Admit | Reply>;

/** Where a gate stands. */
export interface GateOptions {
  /** The origin at which clients reach it. Proofs for any other are refused. */
  readonly origin: string;
  /** The origins of web pages, other than its own, that may call it. */
  readonly allowOrigins?: readonly string[] | undefined;
}

const requests = Metric.counter("lara_verifier_requests_total", { description: "Requests, by outcome" });

const count = (outcome: Failure | "admitted" | "challenged" | "audited"): Effect.Effect<void> =>
  Metric.update(Metric.withAttributes(requests, { outcome }), 1);

const reply = (
  status: number,
  body: Uint8Array = new Uint8Array(0),
  headers: Reply["headers"] = {},
): Reply => ({
  _tag: "Reply",
  status,
  headers: { "cache-control": "no-store", ...headers },
  body,
});

const text = (status: number, message: string, headers: Reply["headers"] = {}): Reply =>
  reply(status, utf8(`${message}\n`), { "content-type": "text/plain; charset=utf-8", ...headers });

/** The gate in front of a verifier. */
export function makeGate(verifier: Verifier, { origin, allowOrigins = [] }: GateOptions): Gate {
  const challenge = (error?: Failure): Effect.Effect<Reply, Invalid | Unavailable> =>
    Effect.map(Effect.tap(verifier.challenge, count(error ?? "challenged")), (bytes) =>
      reply(401, undefined, {
        "www-authenticate": formatLara({ realm: origin, challenge: toBase64Url(bytes), error }),
      }),
    );

  const audit = (path: string): Effect.Effect<Reply, Invalid> => {
    const parts = path.split("/");
    const [listId, query] = parts.slice(0, 2).map((part) => fromBase64Url(part.replaceAll(/%3d/gi, "=")));
    if (parts.length !== 2 || !listId || !query) return Effect.succeed(text(400, "the query is malformed"));
    return verifier.audit(listId, query).pipe(
      Effect.map((answer) => reply(200, answer, { "content-type": "application/octet-stream" })),
      Effect.tap(count("audited")),
      Effect.catchIf(
        ({ reason }) => reason !== "unavailable",
        ({ reason, message }) => Effect.as(count(reason), text(reason === "stale" ? 409 : 400, message)),
      ),
    );
  };

  const health = Effect.map(verifier.current, (list) => {
    const body = JSON.stringify({ ready: list !== undefined, sequence: list?.sequence, epoch: list?.epoch });
    return text(list ? 200 : 503, body, { "content-type": "application/json" });
  });

  const admit = Effect.fnUntraced(function* ({ method, target, header }: Incoming) {
    const credentials = yield* Effect.fromResult(parseLara(header("authorization") ?? ""));
    if (!credentials) return undefined;
    const presentation = yield* Effect.fromResult(bytesOf(credentials, "presentation"));
    const pseudonym = yield* verifier.admit(presentation, { origin, method, target });
    yield* count("admitted");
    return { _tag: "Admit", pseudonym, headers: {} } as const;
  });

  function route(request: Incoming): Effect.Effect<Admit | Reply, Invalid | Unavailable> {
    const { method, target } = request;
    if (!target.startsWith("/")) return Effect.succeed(text(400, "the target must be a path"));
    if (!target.startsWith(WELL_KNOWN)) {
      return Effect.matchEffect(admit(request), {
        onSuccess: (admitted) => (admitted ? Effect.succeed<Admit | Reply>(admitted) : challenge()),
        onFailure: (error) => (error._tag === "Invalid" ? challenge(error.reason) : Effect.fail(error)),
      });
    }
    if (method !== "GET" && method !== "HEAD")
      return Effect.succeed(text(405, "use GET", { allow: "GET, HEAD" }));
    if (target === CHALLENGE_PATH) return challenge();
    if (target === HEALTH_PATH) return health;
    if (target.startsWith(AUDIT_PATH)) return audit(target.slice(AUDIT_PATH.length));
    return Effect.succeed(text(404, "no such route"));
  }

  const decide: Gate = (request) =>
    Effect.catch(route(request), () =>
      Effect.as(count("unavailable"), text(503, "the verifier is not ready", { "retry-after": "1" })),
    );

  return (request) => {
    const page = request.header("origin");
    if (page === undefined || !allowOrigins.includes(page)) return decide(request);
    const cors = {
      "access-control-allow-origin": page,
      "access-control-expose-headers": "*",
      vary: "origin",
    };
    if (request.method === "OPTIONS" && request.header("access-control-request-method")) {
      const allowed = {
        "access-control-allow-methods": "*",
        "access-control-allow-headers": "authorization, *",
      };
      // A cached preflight would tell the verifier that this browser has been here before.
      return Effect.succeed(reply(204, undefined, { ...cors, ...allowed, "access-control-max-age": "0" }));
    }
    return Effect.map(decide(request), (decision) => ({
      ...decision,
      headers: { ...decision.headers, ...cors },
    }));
  };
}
