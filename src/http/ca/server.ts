import type { RequestListener } from "node:http";
import * as NodeHttpServer from "@effect/platform-node/NodeHttpServer";
import * as NodeHttpServerRequest from "@effect/platform-node/NodeHttpServerRequest";
import * as ByteSize from "effect/ByteSize";
import * as Effect from "effect/Effect";
import * as HttpIncomingMessage from "effect/http/HttpIncomingMessage";
import * as HttpRouter from "effect/http/HttpRouter";
import * as HttpServerRequest from "effect/http/HttpServerRequest";
import * as HttpServerResponse from "effect/http/HttpServerResponse";
import * as HttpApiBuilder from "effect/http-api/HttpApiBuilder";
import * as Latch from "effect/Latch";
import * as Layer from "effect/Layer";
import * as Option from "effect/Option";
import * as Redacted from "effect/Redacted";
import * as Scope from "effect/Scope";
import * as Semaphore from "effect/Semaphore";
import type { AuthorityError } from "../../authority/administration.ts";
import type { Authority } from "../../authority/authority.ts";
import { Actor } from "../../authority/storage/action-log.ts";
import { equal, utf8 } from "../../base/bytes.ts";
import { printable } from "../../base/errors.ts";
import { MAX_APPLICATION_LENGTH } from "../../protocol/application.ts";
import type { Listener } from "../listen.ts";
import { LIST_WAIT_SECONDS } from "../routes.ts";
import { AdministratorOnly, CaApi } from "./api.ts";
import { answer, orderRoutes, type Problem } from "./orders.ts";

/** The longest body that an administrator may send. Anyone else may send only an application. */
const MAX_ORDER_LENGTH = 16 << 20;

/** Grants made at once. Each may hold tens of megabytes. */
const CONCURRENT_GRANTS = 4;

/** The cause of a failure may name our files, so strangers hear it only if it is their own doing. */
const answerStranger = <A>(
  effect: Effect.Effect<A, AuthorityError>,
): Effect.Effect<A, Problem[keyof Problem]> =>
  Effect.catchIf(
    answer(effect),
    ({ error }) => error === "Unavailable",
    ({ message }) =>
      Effect.andThen(
        Effect.logWarning(printable(message)),
        Effect.fail({ error: "Unavailable", message: "the CA failed; its log has the cause" } as const),
      ),
  );

/** Any web page may apply for pseudonyms: the route takes no cookie or token, and its answer is sealed. */
const grantsToAnyPage =
  (handler: RequestListener): RequestListener =>
  (request, response) => {
    if (request.url !== "/grant") return handler(request, response);
    response.setHeader("access-control-allow-origin", "*");
    if (request.method !== "OPTIONS") return handler(request, response);
    response.writeHead(204, { "access-control-allow-headers": "content-type" }).end();
  };

/** Waits for lists. One fiber watches the database, however many verifiers wait. */
const watchLists = Effect.fnUntraced(function* (ca: Authority) {
  let newest = 0;
  let stopping = false;
  const changed = yield* Latch.make(false);
  const look = Effect.flatMap(ca.sequence, (sequence) => {
    const advanced = sequence > newest;
    newest = sequence;
    return advanced ? changed.release : Effect.void;
  });
  yield* look.pipe(Effect.ignore, Effect.delay("50 millis"), Effect.forever, Effect.forkScoped);

  return {
    /** Whether a list above `after` is published soon. */
    above: Effect.fnUntraced(function* (after: number) {
      yield* look;
      if (newest <= after && !stopping)
        yield* Effect.timeoutOption(changed.await, `${LIST_WAIT_SECONDS} seconds`);
      return newest > after;
    }),
    stop: Effect.suspend(() => {
      stopping = true;
      return changed.release;
    }),
  };
});

/** Serves a CA's API on a listener, for as long as the scope lasts. */
export const serveCa = Effect.fnUntraced(function* (
  ca: Authority,
  token: Redacted.Redacted<string>,
  listener: Listener,
) {
  const lists = yield* watchLists(ca);
  const grants = yield* Semaphore.make(CONCURRENT_GRANTS);

  const open = HttpApiBuilder.group(CaApi, "public", (handlers) =>
    handlers.handleAll({
      health: () => answerStranger(Effect.map(ca.sequence, (sequence) => ({ sequence }))),
      list: ({ query }) =>
        answerStranger(
          Effect.map(lists.above(query.after ?? 0), (ready) =>
            ready
              ? HttpServerResponse.stream(ca.list, { contentType: "application/octet-stream" })
              : undefined,
          ),
        ),
      grant: ({ payload }) =>
        answerStranger(grants.withPermits(1)(ca.grant(payload, Number.POSITIVE_INFINITY))),
    }),
  );

  const administratorOnly = Layer.succeed(AdministratorOnly, {
    adminToken: (handle, { credential }) =>
      Effect.gen(function* () {
        if (!equal(utf8(Redacted.value(credential)), utf8(Redacted.value(token)))) {
          return yield* Effect.fail({
            error: "Unauthorized",
            message: "the CA refused the administrator token",
          } as const);
        }
        const request = yield* HttpServerRequest.HttpServerRequest;
        // An order may take as long as a list takes to build.
        NodeHttpServerRequest.toIncomingMessage(request).setTimeout(0);
        return yield* handle.pipe(
          Effect.provideService(HttpIncomingMessage.MaxBodySize, ByteSize.bytes(MAX_ORDER_LENGTH)),
        );
      }),
  });

  const routes = HttpApiBuilder.layer(CaApi, { openapiPath: "/openapi.json" }).pipe(
    Layer.provide([open, orderRoutes(ca)]),
    Layer.provide([administratorOnly, NodeHttpServer.layerHttpServices]),
  );
  const caller = HttpServerRequest.HttpServerRequest.useSync(
    ({ remoteAddress }) => `api:${Option.getOrElse(remoteAddress, () => "unknown")}`,
  );
  const application = (yield* HttpRouter.toHttpEffect(routes)).pipe(
    Effect.provideService(HttpIncomingMessage.MaxBodySize, ByteSize.bytes(MAX_APPLICATION_LENGTH)),
    Effect.provideServiceEffect(Actor, caller),
  );
  const scope = yield* Scope.fork(yield* Effect.scope);
  yield* listener.handle(grantsToAnyPage(yield* NodeHttpServer.makeHandler(application, { scope })));
  yield* Effect.addFinalizer(() => lists.stop);
});
