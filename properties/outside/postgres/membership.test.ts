import { describe } from "vitest";
import { membershipSuite } from "../../services/authority/membership-suite.ts";
import { migrationSuite } from "../../services/authority/migration-suite.ts";
import { deployment } from "../../support/deployment.ts";
import { serverForFile } from "./support.ts";

const server = serverForFile();

describe("a membership", () =>
  membershipSuite(async (settings) => {
    const options = { databaseUrl: await server.database() };
    const site = await deployment({ ...settings, ...options });
    return { ...site, options, admin: site.ca };
  }));

describe("a CA of version 1", () => migrationSuite(() => server.database()));
