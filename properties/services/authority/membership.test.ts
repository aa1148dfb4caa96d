import { describe } from "vitest";
import { DEEP } from "../../support/depth.ts";
import { served } from "../../support/served.ts";
import { membershipSuite } from "./membership-suite.ts";

// The way over HTTP passes through all that the local one does.
describe.for(DEEP ? ["remote", "ca"] : ["remote"])("through %s", (way) =>
  membershipSuite(async (settings) => {
    const site = await served(settings);
    return { ...site, options: {}, admin: site[way] };
  }),
);
