import { expect } from "vitest";

/** What each example in docs/examples prints. */
export const EXAMPLES = {
  revocation: [
    expect.stringMatching(/^admitted as [\w-]{16}…$/),
    "traced to alice, and revoked in list 2",
    "this client is revoked: list 2 proves it",
  ],
};
