import { posix } from "node:path";
import { unescape as percentDecode } from "node:querystring";
import * as Effect from "effect/Effect";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { isUnder, parsePrefix } from "../../../src/http/verifier/paths.ts";
import { spellingsOf } from "../../../src/http/verifier/spellings.ts";
import { loadWallet } from "../../bench/wallets.ts";
import { deployment } from "../../support/deployment.ts";
import { scaled } from "../../support/depth.ts";
import { authorize } from "../../support/presenter.ts";

describe("public paths", () => {
  test.each([
    "/pub",
    "/pub/",
    "/pub?a=/../b",
    "/pub/a..b/.c",
    "/pub/caf%C3%A9%20100%25",
    "/pub/a%2Fb",
    "/robots.txt",
  ])("%s is public", (target) => expect(isUnder(["/pub", "/robots.txt"], target)).toBe(true));

  test.each([
    ...[
      "/",
      "/public",
      "/pub;x",
      "/PUB/a",
      "//pub/a",
      "/%70ub/a",
      "/a/../pub/b",
      "/a?/pub/",
      "/pub/..",
      "/pub/..#",
    ],
    ...[
      "/pub/%c0%ae%c0%ae/a",
      "/pub/%u002e%u002e/a",
      "/pub/%ef%bc%8e%ef%bc%8e/a",
      "/pub/..%20/a",
      "/pub/..%00/a",
    ],
    ...["/pub/\xc0\xae\xc0\xae/a", "/pub/%25252525252e%25252525252e/a"],
  ])("%s is not", (target) => expect(isUnder(["/pub"], target)).toBe(false));

  /** What servers do to a path before they resolve its dots. */
  const READINGS = [
    (path) => percentDecode(path),
    (path) => path.replaceAll("\\", "/"),
    (path) => path.replace(/;[^/]*/g, ""),
    (path) => path.replace(/[\t\n]/g, ""),
    (path) => path.replace(/[?#].*/s, ""),
    (path) => new URL(`http://host${path}`).pathname,
  ];
  const pieces = [
    "/",
    "/",
    "..",
    ".",
    "%2e",
    "%2E",
    "%252e",
    "%2f",
    "\\",
    "%5c",
    ";",
    "%3b",
    "%09",
    "%3f",
    "#",
    "a",
  ];
  const staysUnder = (isPublic) =>
    fc.property(
      fc.array(fc.constantFrom(...pieces), { maxLength: 6 }),
      fc.array(fc.constantFrom(...READINGS), { maxLength: 4 }),
      (tail, readings) => {
        const target = `/pub/${tail.join("")}`;
        const read = posix.normalize(readings.reduce((path, reading) => reading(path), target));
        return !isPublic(target) || `${read}/`.startsWith("/pub/");
      },
    );

  test("no reading of a public path leaves its prefix", () => {
    fc.assert(
      staysUnder((target) => isUnder(["/pub"], target)),
      { numRuns: scaled(5000) },
    );
  });

  test("control: to refuse only a literal .. is not enough", () => {
    expect(
      fc.check(
        staysUnder((target) => !target.includes("..")),
        { numRuns: 50_000, endOnFailure: true, reporter: undefined },
      ).failed,
    ).toBe(true);
  });

  test("a prefix is written as requests write it, and one that could match nothing is refused", () => {
    expect(Effect.runSync(parsePrefix("/café menu/"))).toBe("/caf%C3%A9%20menu/");
    for (const text of ["", "static", "/static/*", "/a?b", "/a/../b", "/.well-known/lara/x"]) {
      expect(Effect.runSync(Effect.flip(parsePrefix(text))).message).toContain("cannot be `public`");
    }
  });
});

describe("a target that a URL parser has been over", () => {
  test("has few other spellings, and all of them mean the same", () => {
    const pieces = ["/", "?", "%5E", "^", "%7C", "%7B", "%27", "%2F", "%3F", "%25", "5E", "a"];
    const meaning = (target) => target.split(/([/?])/).map((part) => decodeURIComponent(part));
    fc.assert(
      fc.property(fc.array(fc.constantFrom(...pieces)), (parts) => {
        const target = `/${parts.join("")}a`;
        expect(spellingsOf(target).length).toBeLessThanOrEqual(16);
        for (const spelled of spellingsOf(target)) expect(meaning(spelled)).toEqual(meaning(target));
      }),
      { numRuns: scaled(500) },
    );
  });

  test("`protect` admits it as the client wrote it, and as nothing else", async () => {
    const site = await deployment();
    const wallet = await loadWallet((await site.client("alice")).wallet);
    const { url, protect } = await site.verifier();
    const handle = protect(() => new Response());
    async function status(target, parsed = target) {
      const authorization = await authorize(wallet, url, { origin: url, method: "GET", target });
      return (await handle(new Request(url + parsed, { headers: { authorization } }))).status;
    }
    // As Node 24 gives them, whichever Node this is.
    expect(await status("/quote/^GSPC", "/quote/%5EGSPC")).toBe(200);
    expect(await status("/^a/%5Eb/^c|?d=^%5E", "/%5Ea/%5Eb/%5Ec|?d=^%5E")).toBe(200);
    for (const target of ["/quote/^GSPC", "/quote/%5EGSPC", "/{a}?b='c'", "/a?"])
      expect(await status(target)).toBe(200);
    expect(await status("/a/b", "/a%2Fb")).toBe(401);
    expect(await status("/quote/^GSPC", "/quote/%5EDJI")).toBe(401);
  });
});
