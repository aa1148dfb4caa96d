import { afterAll } from "vitest";
import { type Server, startServer } from "./server.ts";

/** A server for the tests of one file. */
export async function serverForFile(): Promise<Server> {
  const server = await startServer();
  afterAll(() => server.close());
  return server;
}
