import { describe } from "vitest";
import { registrarSuite } from "../../services/authority/registrar-suite.ts";
import { serverForFile } from "./support.ts";

const server = serverForFile();

describe("in PostgreSQL", () => registrarSuite(() => server.database()));
