// The refusals that the server makes before a route's handler runs, for the OpenAPI document.
import * as OpenApi from "effect/http-api/OpenApi";
import { CaApi } from "./api.ts";

const refusal = (description: string, ...tags: string[]) => ({
  description,
  content: {
    "application/json": {
      schema: {
        type: "object",
        properties: { error: { type: "string", enum: tags }, message: { type: "string" } },
        required: ["error", "message"],
      },
    },
  },
});

const WITH_A_BODY = {
  413: refusal("The body is too long", "BadInput"),
  415: refusal("The body has another Content-Type", "BadInput"),
};

const WITH_A_TOKEN = {
  403: refusal("The client is revoked, or the token's role may not use this route", "Revoked", "Forbidden"),
  404: refusal("Orders are taken only on another port", "BadInput"),
};

const ALWAYS = {
  429: {
    ...refusal("A caller without a token is over its budget", "Unavailable"),
    headers: { "Retry-After": { description: "Seconds to wait", schema: { type: "integer" } } },
  },
};

/** The CA's OpenAPI document. */
export const DOCUMENT: OpenApi.OpenAPISpec = OpenApi.fromApi(CaApi);

for (const operation of Object.values(DOCUMENT.paths).flatMap(({ get, post }) => [get, post])) {
  if (operation === undefined) continue;
  const { responses, requestBody, security } = operation;
  Object.assign(responses, ALWAYS, requestBody && WITH_A_BODY, security.length > 0 && WITH_A_TOKEN);
}
