import * as Effect from "effect/Effect";
import { expect, test } from "vitest";
import { parseOrigin, parseSecureUrl } from "../../../src/http/url.ts";

const outcome = (effect) =>
  Effect.runSync(Effect.match(effect, { onSuccess: String, onFailure: ({ message }) => message }));

test.each(["https://ca.example/", "http://127.0.0.1:1/", "http://localhost/", "http://[::1]/"])(
  "secrets may go to %s",
  (url) => {
    expect(outcome(parseSecureUrl(url, false))).toBe(url);
  },
);

test.each(["http://ca.example/", "http://127.0.0.1.example/", "http://localhost.example/"])(
  "%s needs the flag",
  (url) => {
    expect(outcome(parseSecureUrl(url, false))).toContain("`insecureHttp`");
    expect(outcome(parseSecureUrl(url, true))).toBe(url);
  },
);

test("a password in a URL is refused and never echoed", () => {
  for (const url of ["https://me:hunter2@ca.example", "ftp://me:hunter2@ca.example"]) {
    expect(outcome(parseSecureUrl(url, true))).not.toContain("hunter2");
  }
});

test("an origin is put in the form that proofs bind, and has no path", () => {
  expect(outcome(parseOrigin("HTTPS://Service.Example:443/"))).toBe("https://service.example");
  expect(outcome(parseOrigin("https://service.example/api"))).toContain("no path");
});

test("dot segments are resolved, whichever Node this is", () => {
  expect(outcome(parseSecureUrl("https://a.example/a/.b/../c?d", false))).toBe("https://a.example/a/c?d");
});
