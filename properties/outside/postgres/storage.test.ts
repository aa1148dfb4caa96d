import { describe } from "vitest";
import { storageSuite } from "../../services/authority/storage-suite.ts";
import { serverForFile } from "./support.ts";

const server = serverForFile();

describe("storage in PostgreSQL", () => storageSuite(() => server.database()));
