import { describe } from "vitest";
import { storageSuite } from "./storage-suite.ts";

describe("storage in SQLite", () => storageSuite(async () => undefined));
