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
import * as Redacted from "effect/Redacted";
import * as Scope from "effect/Scope";
import type { AuthorityError } from "../../authority/administration.ts";
import type { Authority } from "../../authority/authority.ts";
import { claimedRole, type TokenTerms } from "../../authority/membership/roles.ts";
import { Actor } from "../../authority/storage/action-log.ts";
import { equal, utf8 } from "../../base/bytes.ts";
import { MAX_APPLICATION_LENGTH } from "../../protocol/application.ts";
import { peerOf } from "../budget.ts";
import type { Listener } from "../listen.ts";
import { AdministratorOnly, CaApi } from "./api.ts";
import { Connections, inTurn } from "./connections.ts";
import { DOCUMENT } from "./declared.ts";
import { orderRoutes } from "./orders.ts";
import { Bearer, byRole, mayUse } from "./powers.ts";
import { Peer, publicRoutes, watchLists } from "./public.ts";
import { failed, refuse, refusingInJson } from "./refusals.ts";
import { makeRations, type Rations, tooMany } from "./strangers.ts";

/** The longest body that an administrator may send. Anyone else may send only an application. */
const MAX_ORDER_LENGTH = 16 << 20;

/** Seconds for which a request that finds no room waits for its 429. */
const CROWDED_HOLD = 5;

/** How to serve a CA. */
export interface ServeOptions {
  /** A listener that alone takes orders. It serves lists and grants too, with no budget. */
  readonly admin?: Listener | undefined;
  /** Multiplies the budgets of anonymous work. Default 1. */
  readonly budget?: number | undefined;
}

/** Whether this request came to a port that takes orders. */
const TakesOrders = Context.Reference<boolean>("lara-auth/TakesOrders", { defaultValue: () => false });

const ADMIN_TOKEN: TokenTerms = { name: "admin.token", role: "administrator" };

/** Lets an order through if its port, its token and the token's role allow it. */
const guard = (rations: Rations) =>
  Layer.succeed(AdministratorOnly, {
    adminToken: (handle, { credential, endpoint }) =>
      Effect.gen(function* () {
        if (!(yield* TakesOrders)) return refuse(404, "the CA takes orders only on its administrator's port");
        const bearer = yield* Bearer;
        if (bearer === undefined) {
          const fault = Redacted.value(credential) === "" ? "" : ', error="invalid_token"';
          const challenge = { "www-authenticate": `Bearer realm="lara-ca"${fault}` };
          return refuse(401, "the CA refused the token: it is missing, wrong or withdrawn", challenge);
        }
        if (!mayUse(bearer.role, endpoint.path)) {
          return refuse(403, `a ${bearer.role}'s token may not use ${endpoint.path}`);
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

  const routes = HttpApiBuilder.layer(CaApi).pipe(
    Layer.merge(HttpRouter.add("GET", "/openapi.json", HttpServerResponse.jsonUnsafe(DOCUMENT))),
    Layer.provide([publicRoutes(ca, lists, rations), orderRoutes(byRole(ca))]),
    Layer.provide([guard(rations), NodeHttpServer.layerHttpServices]),
  );
  const routed = refusingInJson(yield* HttpRouter.toHttpEffect(routes)).pipe(
    Effect.provideService(HttpIncomingMessage.MaxBodySize, ByteSize.bytes(MAX_APPLICATION_LENGTH)),
  );

  const bearerOf = (authorization = ""): Effect.Effect<TokenTerms | undefined, AuthorityError> => {
    const shown = /^bearer +(.*)$/i.exec(authorization)?.[1] ?? "";
    if (equal(utf8(shown), utf8(Redacted.value(token)))) return Effect.succeed(ADMIN_TOKEN);
    return claimedRole(shown) ? ca.bearerOf(Redacted.make(shown)) : Effect.undefined;
  };

  const application = (port: "shared" | "public" | "admin", connections: Connections) =>
    Effect.gen(function* () {
      const request = yield* HttpServerRequest.HttpServerRequest;
      const { socket } = NodeHttpServerRequest.toIncomingMessage(request);
      const address = socket.remoteAddress ?? "unknown";
      const bearer = port === "public" ? undefined : yield* bearerOf(request.headers.authorization);
      const peer = port === "admin" || bearer?.role === "administrator" ? undefined : peerOf(address);
      const stranger = bearer ? undefined : peer;
      if (stranger === undefined || connections.hasRoom(stranger)) yield* connections.serve(socket, stranger);
      else {
        const refusal = yield* tooMany("too many requests are open", 1, CROWDED_HOLD);
        // A verifier that shares its address with a flood of long polls cannot wait here, but gets its list.
        const after = /^\/list\?after=(\d+)/.exec(request.url)?.[1];
        if (after === undefined || !lists.isAbove(Number(after)))
          return yield* Effect.as(rations.giveWay, refusal);
      }
      if (stranger !== undefined) yield* rations.giveWay;

      // The log lasts for ever, so it does not keep a member's address beside her name.
      const holder = bearer === ADMIN_TOKEN ? "api:" : `token:${bearer?.name}@`;
      const actor = bearer ? holder + address : "wallet";
      return yield* routed.pipe(
        Effect.provideService(TakesOrders, port !== "public"),
        Effect.provideService(Bearer, bearer),
        Effect.provideService(Actor, actor),
        Effect.provideService(Peer, peer),
      );
    }).pipe(Effect.catch(({ message }) => failed(503, message)));

  const scope = yield* Scope.fork(yield* Effect.scope);
  const serve = Effect.fnUntraced(function* (on: Listener, port: Parameters<typeof application>[0]) {
    const connections = new Connections();
    const handler = yield* NodeHttpServer.makeHandler(application(port, connections), { scope });
    yield* on.handle(inTurn(withHeaders(handler)), { onConnection: (socket) => connections.add(socket) });
  });
  if (options.admin) yield* serve(options.admin, "admin");
  yield* serve(listener, options.admin ? "public" : "shared");
  yield* Effect.addFinalizer(() => lists.stop);
});
