import { migrationSuite } from "./migration-suite.ts";

migrationSuite(async () => undefined);
