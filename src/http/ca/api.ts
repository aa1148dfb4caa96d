// The CA's HTTP API. The server, the administrator's client and `/openapi.json` all come from this.

import * as HttpApi from "effect/http-api/HttpApi";
import * as HttpApiEndpoint from "effect/http-api/HttpApiEndpoint";
import * as HttpApiGroup from "effect/http-api/HttpApiGroup";
import * as HttpApiMiddleware from "effect/http-api/HttpApiMiddleware";
import * as HttpApiSchema from "effect/http-api/HttpApiSchema";
import * as HttpApiSecurity from "effect/http-api/HttpApiSecurity";
import * as OpenApi from "effect/http-api/OpenApi";
import * as Schema from "effect/Schema";
import { ROLES } from "../../authority/membership/roles.ts";
import { SUITES } from "../../crypto/suite.ts";
import { ENCODERS } from "../../list/encoder.ts";
import { CLIENT_STATES } from "../../protocol/registry.ts";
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

const State = Schema.Literals(CLIENT_STATES).annotate({ identifier: "ClientState" });
const Texts = Schema.Array(Schema.String);
const flag = Schema.optional(Schema.Boolean);
const whole = Schema.optional(Schema.Int);

const invitation = {
  invitees: Schema.Array(Schema.Struct({ name: Schema.String, pseudonyms: whole })),
  days: Schema.optional(Schema.Finite),
  again: flag,
  capped: flag,
};

const page = {
  contains: Schema.optional(Schema.String),
  after: Schema.optional(Schema.String),
  limit: whole,
};

const RosterEntry = Schema.Struct({
  name: Schema.String,
  state: State,
  expires: Schema.NullOr(Schema.String),
  wallets: Schema.Array(
    Schema.Struct({
      id: Schema.String,
      since: Schema.NullOr(Schema.String),
      through: Schema.NullOr(Schema.Int),
      cap: Schema.NullOr(Schema.Int),
      revoked: Schema.Boolean,
    }),
  ),
}).annotate({ identifier: "RosterEntry" });

const token = { name: Schema.String, role: Schema.Literals(ROLES), pseudonyms: whole };

const TokenStatus = Schema.Struct({
  ...token,
  issued: Schema.String,
  withdrawn: Schema.NullOr(Schema.String),
}).annotate({ identifier: "TokenStatus" });

/** The body of each administrative route's success. */
export const Answers = {
  status: Schema.Struct({
    suite: Schema.Literals(SUITES),
    encoder: Schema.Literals(ENCODERS),
    rate: Schema.Finite,
    quota: Schema.Int,
    epoch: Schema.Int,
    epochStarted: Schema.String,
    unconfirmed: Schema.Boolean,
    clients: Schema.Int,
    invited: Schema.Int,
    revoked: Schema.Int,
    pending: Schema.Boolean,
    standby: Schema.Int,
    list: ListStatus,
    publicKey: Schema.String,
    nextKeyEpoch: Schema.NullOr(Schema.Int),
  }),
  log: Schema.Array(
    Schema.Struct({ at: Schema.String, actor: Schema.String, action: Schema.String, detail: Schema.String }),
  ),
  invite: Schema.Struct({ invitations: Schema.Array(Schema.String) }),
  inviteAll: Schema.Array(
    Schema.Struct({
      name: Schema.String,
      outcome: Schema.Literals(["invited", "replaced", "skipped"]),
      was: Schema.Literals([...CLIENT_STATES, "new"]),
      invitation: Schema.optional(Schema.String),
    }),
  ),
  confirm: Schema.Struct({ confirmed: Schema.Literal(true) }),
  withdraw: Schema.Array(Schema.Struct({ name: Schema.String, withdrawn: Schema.Boolean })),
  clients: Schema.Struct({ clients: Schema.Array(RosterEntry), next: Schema.optional(Schema.String) }),
  revoke: ListStatus,
  revokeAll: Schema.Struct({
    revoked: Schema.Array(
      Schema.Struct({ name: Schema.String, wallet: Schema.optional(Schema.String), already: Schema.Boolean }),
    ),
    list: Schema.optional(ListStatus),
  }),
  revokePseudonyms: Schema.Struct({ list: Schema.optional(ListStatus) }),
  configure: ListStatus,
  publish: ListStatus,
  rollover: ListStatus,
  rotate: Schema.Struct({ fromEpoch: Schema.Int }),
  trace: Schema.Struct({ name: Schema.String, revoked: Schema.Boolean, epoch: Schema.Int }),
  tokens: Schema.Array(TokenStatus),
  issueToken: Schema.Struct({ token: Schema.String, replaced: Schema.Boolean }),
  withdrawToken: TokenStatus,
} as const;

/** Requires a bearer token: the CA's `admin.token`, or one that it issued with a role that allows the route. */
export class AdministratorOnly extends HttpApiMiddleware.Service<AdministratorOnly>()(
  "lara-auth/AdministratorOnly",
  {
    security: { adminToken: HttpApiSecurity.bearer },
    error: problem("Unauthorized", 401),
  },
) {}

const summary = (text: string) => OpenApi.annotations({ summary: text });

const Roots = Schema.String.check(Schema.isPattern(/^([0-9a-f]{64}(,[0-9a-f]{64}){0,7})?$/)).annotate({
  description: "The roots of up to 8 layers that the caller holds, in hex, with commas between",
});

const open = HttpApiGroup.make("public").add(
  HttpApiEndpoint.get("health", "/health", {
    success: Schema.Struct({ sequence: Schema.Int }),
    error,
  }).annotateMerge(summary("Succeeds while the database answers")),
  HttpApiEndpoint.get("list", "/list", {
    query: { after: Schema.optional(Schema.Int), have: Schema.optional(Roots) },
    success: [HttpApiSchema.StreamUint8Array(), HttpApiSchema.NoContent],
    error,
  }).annotateMerge(
    summary(`The current list, once it is numbered above "after"; 204 if ${LIST_WAIT_SECONDS} s pass first`),
  ),
  HttpApiEndpoint.get("layer", "/layer", {
    query: { have: Schema.optional(Roots) },
    success: [HttpApiSchema.StreamUint8Array(), HttpApiSchema.NoContent],
    error,
  }).annotateMerge(summary("A merged layer that lists will name, after its notice; 204 if there is none")),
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
      payload: Schema.Struct(invitation),
      success: Answers.invite,
      error,
    }).annotateMerge(summary("A one-time invitation for each name, or none")),
    HttpApiEndpoint.post("inviteAll", "/invitations", {
      payload: Schema.Struct({ ...invitation, onlyNew: flag, dryRun: flag, provisional: flag, blind: flag }),
      success: Answers.inviteAll,
      error,
    }).annotateMerge(summary("Invites all or none, and says what became of each")),
    HttpApiEndpoint.post("confirmInvitations", "/invitations/confirm", {
      payload: Schema.Struct({ names: Texts }),
      success: Answers.confirm,
      error,
    }).annotateMerge(summary("Records that provisional invitations are safely written down")),
    HttpApiEndpoint.post("withdraw", "/withdraw", {
      payload: Schema.Struct({ names: Texts, dryRun: flag }),
      success: Answers.withdraw,
      error,
    }).annotateMerge(summary("Cancels invitations, and leaves the names free")),
    HttpApiEndpoint.get("clients", "/clients", {
      query: { state: Schema.optional(Schema.Array(State)), ...page },
      success: Answers.clients,
      error,
    }).annotateMerge(summary('A page of the roster. For the next, give its "next" as "after"')),
    HttpApiEndpoint.post("findClients", "/clients", {
      payload: Schema.Struct({
        states: Schema.optional(Schema.Array(State)),
        names: Schema.optional(Texts),
        ...page,
      }),
      success: Answers.clients,
      error,
    }).annotateMerge(summary("The same, with no name in the URL")),
    HttpApiEndpoint.post("revokeAll", "/revocations", {
      payload: Schema.Struct({
        names: Schema.optional(Texts),
        wallets: Schema.optional(Texts),
        dryRun: flag,
        blind: flag,
      }),
      success: Answers.revokeAll,
      error,
    }).annotateMerge(summary("Revokes clients and single wallets, all or none, and says what each was")),
    HttpApiEndpoint.post("revokePseudonyms", "/revoke-pseudonyms", {
      payload: Schema.Struct({ pseudonyms: Texts, walletOnly: flag, dryRun: flag }),
      success: Answers.revokePseudonyms,
      error,
    }).annotateMerge(summary("Revokes whoever holds each pseudonym, and names nobody")),
    HttpApiEndpoint.post("configure", "/configure", {
      payload: Schema.Struct({
        encoder: Schema.optional(Schema.Literals(ENCODERS)),
        rate: Schema.optional(Schema.Finite),
        quota: whole,
        hashes: whole,
        levels: whole,
        factor: whole,
        segmentBytes: whole,
      }),
      success: Answers.configure,
      error,
    }).annotateMerge(summary("Changes the settings given, and publishes a list under them")),
    HttpApiEndpoint.post("beginEpoch", "/epochs", {
      payload: Schema.Struct({ to: whole }),
      success: Answers.rollover,
      error,
    }).annotateMerge(
      summary(
        'Begins epoch "to" unless it has begun; with no "to", the next, once the current one is confirmed',
      ),
    ),
    HttpApiEndpoint.post("confirmEpoch", "/epochs/confirm", {
      payload: Schema.Struct({ epoch: Schema.Int }),
      success: Answers.confirm,
      error,
    }).annotateMerge(summary("Records that the answer which began an epoch was heard")),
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
      summary(
        "Begins the next epoch, and confirms it as it answers. If answers may be lost, use /admin/epochs",
      ),
    ),
    HttpApiEndpoint.post("rotate", "/rotate", { success: Answers.rotate, error }).annotateMerge(
      summary("Makes a new CA key for the epoch after next, unless that has one"),
    ),
    HttpApiEndpoint.post("trace", "/trace", {
      payload: Schema.Struct({ pseudonym: Schema.String }),
      success: Answers.trace,
      error,
    }).annotateMerge(summary("Names the client behind a pseudonym")),
    HttpApiEndpoint.get("tokens", "/tokens", { success: Answers.tokens, error }).annotateMerge(
      summary("The tokens that were issued"),
    ),
    HttpApiEndpoint.post("issueToken", "/tokens", {
      payload: Schema.Struct(token),
      success: Answers.issueToken,
      error,
    }).annotateMerge(summary("Makes a token with a role, in place of any of that name")),
    HttpApiEndpoint.post("withdrawToken", "/tokens/withdraw", {
      payload: Schema.Struct({ name: Schema.String }),
      success: Answers.withdrawToken,
      error,
    }).annotateMerge(summary("Makes a token useless")),
  )
  .middleware(AdministratorOnly)
  .prefix("/admin");

/** The whole API. */
export class CaApi extends HttpApi.make("lara-ca")
  .add(open)
  .add(admin)
  .annotateMerge(OpenApi.annotations({ title: "LARA certification authority", version: "1" })) {}
