import { beforeAll } from "vitest";
import { type Server, startServer } from "./server.ts";

/** A server for the tests of one file. It is filled in before the first, and never starts if none runs. */
export function serverForFile(): Server {
  const server = {} as Server;
  beforeAll(async () => Object.assign(server, await startServer()).close);
  return server;
}
