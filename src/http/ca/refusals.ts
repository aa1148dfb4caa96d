// Every refusal is JSON, those too that the router and the decoders make before a handler runs.
import * as Cause from "effect/Cause";
import * as Effect from "effect/Effect";
import * as HttpServerError from "effect/http/HttpServerError";
import * as HttpServerRequest from "effect/http/HttpServerRequest";
import * as HttpServerResponse from "effect/http/HttpServerResponse";
import * as HttpApiError from "effect/http-api/HttpApiError";
import { printable } from "../../base/errors.ts";
import { DOCUMENT } from "./declared.ts";

/** What a handler answers. */
export type Answer = HttpServerResponse.HttpServerResponse;

/** The `error` that goes with each status. With any other it is `BadInput`. */
const TAGS: Readonly<Record<number, string>> = {
  401: "Unauthorized",
  403: "Forbidden",
  429: "Unavailable",
  500: "Unavailable",
  503: "Unavailable",
};

/** A refusal. */
export const refuse = (status: number, message: string, headers: Record<string, string> = {}): Answer =>
  HttpServerResponse.jsonUnsafe({ error: TAGS[status] ?? "BadInput", message }, { status, headers });

/** The cause of a failure may name our files, so it goes to the log and not to a stranger. */
export const failed = (status: 500 | 503, cause: string): Effect.Effect<Answer> =>
  Effect.as(Effect.logWarning(printable(cause)), refuse(status, "the CA failed; its log has the cause"));

/** Gives words to a refusal that has only a status. */
function explain(request: HttpServerRequest.HttpServerRequest, status: number, error?: unknown): Answer {
  const { paths } = DOCUMENT;
  const path = request.url.split("?")[0];
  const route = Object.hasOwn(paths, path) ? paths[path] : path === "/openapi.json" ? { get: undefined } : {};
  const allow = Object.keys(route).join(", ").toUpperCase().replace("GET", "GET, HEAD");
  const types = Object.keys(paths[path]?.post?.requestBody?.content ?? {}).join(" or ");

  if (status === 404 && allow) return refuse(405, `this route takes ${allow}`, { allow });
  if (status === 404) return refuse(404, "the CA has no such route; see /openapi.json");
  if (status === 413) return refuse(413, "the body is longer than this route takes", { connection: "close" });
  if (status === 415) return refuse(415, `the body's Content-Type must be ${types || "another"}`);
  if (!HttpApiError.HttpApiSchemaError.is(error)) return refuse(status, "the request is malformed");
  const fault = printable(error.cause.message.replace(/\s+/g, " ").slice(0, 300));
  return refuse(400, `the request's ${error.kind === "Query" ? "query" : "body"} is malformed: ${fault}`);
}

/** An application that never fails, and that refuses only in JSON. */
export const refusingInJson = <E, R>(application: Effect.Effect<Answer, E, R>) =>
  HttpServerRequest.HttpServerRequest.use((request) =>
    Effect.matchCauseEffect(application, {
      onSuccess: (answer) => {
        const bare = answer.status >= 400 && answer.headers["content-type"] !== "application/json";
        return Effect.succeed(bare ? explain(request, answer.status) : answer);
      },
      onFailure: (cause) =>
        Effect.flatMap(HttpServerError.causeResponse(cause), ([{ status }]) => {
          const error = Cause.squash(cause);
          return status < 500 ? Effect.succeed(explain(request, status, error)) : failed(500, String(error));
        }),
    }),
  );
