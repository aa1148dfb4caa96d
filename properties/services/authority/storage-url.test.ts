// What is checked before PostgreSQL is reached. Nothing here opens a connection.
import * as Effect from "effect/Effect";
import * as Result from "effect/Result";
import { expect, test } from "vitest";
import { optionalPackage } from "../../../src/platform/postgres.ts";
import { parseDatabaseUrl } from "../../../src/platform/postgres-url.ts";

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
  ["postgres://u:hunter2%zz@localhost/lara", "percent-encoded"],
  ["postgres://u@localhost/lara?password=a#hunter2", "percent-encoded"],
  ["postgres://u@localhost/lara?password=a&hunter2", "has a parameter, which we do not honour"],
  ["postgres://localhost/lara?sslcrl=revoked.pem", 'the parameter "sslcrl", which we do not honour'],
  ["postgres://localhost/lara?channel_binding=require", '"channel_binding", which we do not honour'],
  ["postgres://localhost/lara?target_session_attrs=read-write", "which we do not honour"],
  ["postgres://localhost/lara?SSLMODE=verify-full", "which we do not honour"],
  ["postgres://localhost/lara?sslmode=verify-full&sslmode=disable", '"sslmode" twice'],
  ["postgres://localhost/lara?sslmode=verify-full&sslrootcert=", "an empty sslrootcert"],
  ["postgres://localhost/lara?sslrootcert=root.pem", "so it needs sslmode=verify-full"],
  ["postgres://localhost/lara?sslmode=disable&sslcert=c&sslkey=k", "so it needs sslmode=verify-full"],
  ["postgres://localhost/lara?sslmode=verify-full&sslcert=c", "sslcert and sslkey together"],
  ["postgres://localhost/lara?port=0", "a port from 1"],
  ["postgres://localhost/lara?connect_timeout=soon", "whole seconds"],
  ["postgres:///lara?host=/run/sockets&port=5433&user=u&password=hunter2&connect_timeout=3", "accepted"],
  ["host=localhost password=hunter2", "must be postgres://"],
])("%s: %s", (url, verdict) => {
  expect(verdictOn(url)).toContain(verdict);
  expect(verdictOn(url)).not.toContain("hunter2");
});

test("a plus in a parameter is not a space, except in options", () => {
  const url = "postgres://localhost/lara?user=a+b&sslmode=verify-full&sslrootcert=/c++/root&options=-c+x%3D1";
  expect(Result.getOrThrow(parseDatabaseUrl(url))).toMatchObject({
    user: "a+b",
    tls: { ca: "/c++/root" },
    options: "-c x=1",
  });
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
