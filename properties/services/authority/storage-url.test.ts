// What is checked before PostgreSQL is reached. Nothing here opens a connection.
import * as Effect from "effect/Effect";
import * as Result from "effect/Result";
import { expect, test } from "vitest";
import { optionalPackage, parseDatabaseUrl } from "../../../src/platform/postgres.ts";

const verdictOn = (url: string) =>
  Result.match(parseDatabaseUrl(url), { onSuccess: () => "accepted", onFailure: ({ message }) => message });

test.each([
  ["postgres://u:hunter2@localhost/lara", "accepted"],
  ["postgresql://u:hunter2@[::1]:5433/lara", "accepted"],
  ["postgres://u@%2Frun%2Fsockets/lara", "accepted"],
  ["postgres://u:hunter2%2F%40@db.invalid/lara?sslmode=verify-full", "accepted"],
  ["postgres://u:hunter2@db.invalid/lara?sslmode=disable", "accepted"],
  ["postgres://u:hunter2@db.invalid/lara", "needs sslmode"],
  ["postgres://u:hunter2@db.invalid/lara?sslmode=prefer", "needs sslmode"],
  ["postgres://u:hunter2@localhost/lara?host=db.invalid", "needs sslmode"],
  ["postgres://u:hunter2@localhost.invalid/lara", "needs sslmode"],
  ["postgres://u:12/hunter2@localhost/lara", "percent-encoded"],
  ["postgres://u:#hunter2@localhost/lara", "percent-encoded"],
  ["postgres://u:hunter2@localhost:port/lara", "percent-encoded"],
  ["host=localhost password=hunter2", "must be postgres://"],
])("%s: %s", (url, verdict) => {
  expect(verdictOn(url)).toContain(verdict);
  expect(verdictOn(url)).not.toContain("hunter2");
});

test("a missing optional package is named, with the command that installs it", async () => {
  const absent = Object.assign(new Error("Cannot find package"), { code: "ERR_MODULE_NOT_FOUND" });
  await expect(
    Effect.runPromise(optionalPackage("pg-boss@10", () => Promise.reject(absent))),
  ).rejects.toMatchObject({
    _tag: "BadInput",
    message: expect.stringContaining("npm install pg-boss@10"),
  });
});
