import { expect } from "vitest";

/** What each example in docs/examples prints. */
export const EXAMPLES = {
  revocation: [
    expect.stringMatching(/^admitted as [\w-]{16}…$/),
    "traced to alice, and revoked in list 2",
    "this client is revoked: list 2 proves it",
  ],
  express: ["about: open to all", "without a wallet: 401", "with one: 201 the lift is broken"],
  hono: ["without a wallet: 401", "pseudonyms in two visits: 2"],
  effect: ["the CA knows that this was alice", 'no client is named "bob"'],
};
