import { describe } from "vitest";
import { registrarSuite } from "./registrar-suite.ts";

describe("in SQLite", () => registrarSuite(async () => undefined));
