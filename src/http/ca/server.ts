// The CA's HTTP server: who is calling, on which port, and what every answer carries.
import type { RequestListener } from "node:http";
import * as NodeHttpServer from "@effect/platform-node/NodeHttpServer";
import * as NodeHttpServerRequest from "@effect/platform-node/NodeHttpServerRequest";
import * as ByteSize from "effect/ByteSize";
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as HttpIncomingMessage from "effect/http/HttpIncomingMessage";
import * as HttpRouter from "effect/http/HttpRouter";
import * as HttpServerRequest from "effect/http/HttpServerRequest";
import * as HttpServerResponse from "effect/http/HttpServerResponse";
import * as HttpApiBuilder from "effect/http-api/HttpApiBuilder";
import * as Layer from "effect/Layer";
import * as Option from "effect/Option";
import * as Redacted from "effect/Redacted";
import * as Scope from "effect/Scope";
import type { Authority } from "../../authority/authority.ts";
import { Actor } from "../../authority/storage/action-log.ts";
import { equal, utf8 } from "../../base/bytes.ts";
import { MAX_APPLICATION_LENGTH } from "../../protocol/application.ts";
import { peerOf } from "../budget.ts";
import type { Listener } from "../listen.ts";
import { AdministratorOnly, CaApi } from "./api.ts";
import { DOCUMENT } from "./declared.ts";
import { orderRoutes } from "./orders.ts";
import { Peer, publicRoutes, watchLists } from "./public.ts";
import { refuse, refusingInJson } from "./refusals.ts";
import { makeRations } from "./strangers.ts";

/** The longest body that an administrator may send. Anyone else may send only an application. */
const MAX_ORDER_LENGTH = 16 << 20;

/** How to serve a CA. */
export interface ServeOptions {
  /** A listener that alone takes orders. It serves lists and grants too, with no budget. */
  readonly admin?: Listener | undefined;
  /** Multiplies the budgets of anonymous work. Default 1. */
  readonly budget?: number | undefined;
}

/** What the token of this request is worth. */
const Standing = Context.Reference<"accepted" | "refused" | "wrong port">("lara-auth/Standing", {
  defaultValue: () => "refused",
});

const withHeaders =
  (handler: RequestListener): RequestListener =>
  (request, response) => {
    // A cache that kept a list, or a 204 that says there is none, would keep a revoked client in.
    response.setHeader("cache-control", "no-store");
    if (request.url !== "/grant") return handler(request, response);
    // Any web page may apply for pseudonyms: the route takes no cookie or token, and its answer is sealed.
    response.setHeader("access-control-allow-origin", "*");
    response.setHeader("access-control-expose-headers", "retry-after");
    if (request.method !== "OPTIONS") return handler(request, response);
    response.writeHead(204, { "access-control-allow-headers": "content-type" }).end();
  };

/** Serves a CA's API on a listener, for as long as the scope lasts. */
export const serveCa = Effect.fnUntraced(function* (
  ca: Authority,
  token: Redacted.Redacted<string>,
  listener: Listener,
  options: ServeOptions = {},
) {
  const lists = yield* watchLists(ca);
  const rations = makeRations(options.budget);

  const administratorOnly = Layer.succeed(AdministratorOnly, {
    adminToken: (handle, { credential, endpoint }) =>
      Effect.gen(function* () {
        const standing = yield* Standing;
        if (standing === "wrong port")
          return refuse(404, "the CA takes orders only on its administrator's port");
        if (standing === "refused") {
          const fault = Redacted.value(credential) === "" ? "" : ', error="invalid_token"';
          const challenge = { "www-authenticate": `Bearer realm="lara-ca"${fault}` };
          return refuse(401, "the CA refused the administrator token", challenge);
        }
        // An order may take as long as a list takes to build.
        NodeHttpServerRequest.toIncomingMessage(yield* HttpServerRequest.HttpServerRequest).setTimeout(0);
        const order = Effect.provideService(
          handle,
          HttpIncomingMessage.MaxBodySize,
          ByteSize.bytes(MAX_ORDER_LENGTH),
        );
        return yield* endpoint.identifier.startsWith("revoke") ? rations.first(order) : order;
      }),
  });

  const routes = HttpApiBuilder.layer(CaApi).pipe(
    Layer.merge(HttpRouter.add("GET", "/openapi.json", HttpServerResponse.jsonUnsafe(DOCUMENT))),
    Layer.provide([publicRoutes(ca, lists, rations), orderRoutes(ca)]),
    Layer.provide([administratorOnly, NodeHttpServer.layerHttpServices]),
  );
  const routed = refusingInJson(yield* HttpRouter.toHttpEffect(routes)).pipe(
    Effect.provideService(HttpIncomingMessage.MaxBodySize, ByteSize.bytes(MAX_APPLICATION_LENGTH)),
  );

  const application = (port: "shared" | "public" | "admin") =>
    Effect.gen(function* () {
      const { headers, remoteAddress } = yield* HttpServerRequest.HttpServerRequest;
      const address = Option.getOrElse(remoteAddress, () => "unknown");
      const shown = /^bearer +(.*)$/i.exec(headers.authorization ?? "")?.[1] ?? "";
      const accepted = port !== "public" && equal(utf8(shown), utf8(Redacted.value(token)));
      const answer = routed.pipe(
        Effect.provideService(Actor, `api:${address}`),
        Effect.provideService(Standing, accepted ? "accepted" : port === "public" ? "wrong port" : "refused"),
      );
      if (accepted || port === "admin") return yield* answer;
      const peer = peerOf(address);
      return yield* rations.admit(peer, Effect.provideService(answer, Peer, peer));
    });

  const scope = yield* Scope.fork(yield* Effect.scope);
  const serve = Effect.fnUntraced(function* (on: Listener, port: Parameters<typeof application>[0]) {
    yield* on.handle(withHeaders(yield* NodeHttpServer.makeHandler(application(port), { scope })));
  });
  if (options.admin) yield* serve(options.admin, "admin");
  yield* serve(listener, options.admin ? "public" : "shared");
  yield* Effect.addFinalizer(() => lists.stop);
});
