// The CA's HTTP API. The server, the administrator's client and `/openapi.json` all come from this.

import * as HttpApi from "effect/http-api/HttpApi";
import * as HttpApiEndpoint from "effect/http-api/HttpApiEndpoint";
import * as HttpApiGroup from "effect/http-api/HttpApiGroup";
import * as HttpApiMiddleware from "effect/http-api/HttpApiMiddleware";
import * as HttpApiSchema from "effect/http-api/HttpApiSchema";
import * as HttpApiSecurity from "effect/http-api/HttpApiSecurity";
import * as OpenApi from "effect/http-api/OpenApi";
import * as Schema from "effect/Schema";
import { SUITES } from "../../crypto/suite.ts";
import { ENCODERS } from "../../list/encoder.ts";
import { LIST_WAIT_SECONDS } from "../routes.ts";

const problem = <const Tag extends string>(tag: Tag, status: number) =>
  Schema.Struct({ error: Schema.Literal(tag), message: Schema.String })
    .annotate({ identifier: tag })
    .pipe(HttpApiSchema.status(status));

const error = [problem("BadInput", 400), problem("Revoked", 403), problem("Unavailable", 503)] as const;

const Bytes = Schema.Uint8Array.pipe(HttpApiSchema.asUint8Array());

const ListStatus = Schema.Struct({
  sequence: Schema.Int,
  epoch: Schema.Int,
  tokens: Schema.Int,
  padding: Schema.Int,
  bytes: Schema.Int,
  signedAt: Schema.String,
}).annotate({ identifier: "ListStatus" });

/** The body of each administrative route's success. */
export const Answers = {
  status: Schema.Struct({
    suite: Schema.Literals(SUITES),
    encoder: Schema.Literals(ENCODERS),
    rate: Schema.Finite,
    quota: Schema.Int,
    epoch: Schema.Int,
    epochStarted: Schema.String,
    clients: Schema.Int,
    revoked: Schema.Int,
    pending: Schema.Boolean,
    standby: Schema.Int,
    list: ListStatus,
    publicKey: Schema.String,
  }),
  log: Schema.Array(
    Schema.Struct({ at: Schema.String, actor: Schema.String, action: Schema.String, detail: Schema.String }),
  ),
  invite: Schema.Struct({ invitations: Schema.Array(Schema.String) }),
  revoke: ListStatus,
  publish: ListStatus,
  rollover: ListStatus,
  rotate: Schema.Struct({ fromEpoch: Schema.Int }),
  trace: Schema.Struct({ name: Schema.String, revoked: Schema.Boolean, epoch: Schema.Int }),
} as const;

/** Requires the bearer token in the CA's `admin.token`. */
export class AdministratorOnly extends HttpApiMiddleware.Service<AdministratorOnly>()(
  "lara-auth/AdministratorOnly",
  {
    security: { adminToken: HttpApiSecurity.bearer },
    error: problem("Unauthorized", 401),
  },
) {}

const summary = (text: string) => OpenApi.annotations({ summary: text });

const open = HttpApiGroup.make("public").add(
  HttpApiEndpoint.get("health", "/health", {
    success: Schema.Struct({ sequence: Schema.Int }),
    error,
  }).annotateMerge(summary("Succeeds while the database answers")),
  HttpApiEndpoint.get("list", "/list", {
    query: { after: Schema.optional(Schema.Int) },
    success: [HttpApiSchema.StreamUint8Array(), HttpApiSchema.NoContent],
    error,
  }).annotateMerge(
    summary(`The current list, once it is numbered above "after"; 204 if ${LIST_WAIT_SECONDS} s pass first`),
  ),
  HttpApiEndpoint.post("grant", "/grant", { payload: Bytes, success: Bytes, error }).annotateMerge(
    summary("Answers a wallet's signed application with a sealed grant"),
  ),
);

const admin = HttpApiGroup.make("admin")
  .add(
    HttpApiEndpoint.get("status", "/status", { success: Answers.status, error }).annotateMerge(
      summary("The CA's state"),
    ),
    HttpApiEndpoint.get("log", "/log", {
      query: { limit: Schema.Int },
      success: Answers.log,
      error,
    }).annotateMerge(summary("The last administrator actions, oldest first")),
    HttpApiEndpoint.post("invite", "/invite", {
      payload: Schema.Struct({
        invitees: Schema.Array(
          Schema.Struct({ name: Schema.String, pseudonyms: Schema.optional(Schema.Int) }),
        ),
        days: Schema.optional(Schema.Finite),
        again: Schema.optional(Schema.Boolean),
      }),
      success: Answers.invite,
      error,
    }).annotateMerge(summary("A one-time invitation for each name, or none")),
    HttpApiEndpoint.post("revoke", "/revoke", {
      payload: Schema.Struct({ names: Schema.Array(Schema.String) }),
      success: Answers.revoke,
      error,
    }).annotateMerge(summary("Revokes all the clients named, or none; answers when the list is published")),
    HttpApiEndpoint.post("publish", "/publish", {
      payload: Schema.Struct({ after: Schema.optional(Schema.Int) }),
      success: Answers.publish,
      error,
    }).annotateMerge(summary("Publishes a list with a fresh seed")),
    HttpApiEndpoint.post("rollover", "/rollover", { success: Answers.rollover, error }).annotateMerge(
      summary("Begins the next epoch"),
    ),
    HttpApiEndpoint.post("rotate", "/rotate", { success: Answers.rotate, error }).annotateMerge(
      summary("Makes a new CA key for the epoch after next"),
    ),
    HttpApiEndpoint.post("trace", "/trace", {
      payload: Schema.Struct({ pseudonym: Schema.String }),
      success: Answers.trace,
      error,
    }).annotateMerge(summary("Names the client behind a pseudonym")),
  )
  .middleware(AdministratorOnly)
  .prefix("/admin");

/** The whole API. */
export class CaApi extends HttpApi.make("lara-ca")
  .add(open)
  .add(admin)
  .annotateMerge(OpenApi.annotations({ title: "LARA certification authority", version: "1" })) {}
