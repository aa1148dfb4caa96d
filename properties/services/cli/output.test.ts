import { expect, test } from "vitest";
import { progressLine } from "../../../src/cli/output.ts";

function drawn(isTTY) {
  const written = [];
  let now = 0;
  const { progress } = progressLine({ isTTY, write: (text) => written.push(text) > 0 }, () => now);
  for (const done of [100, 200, 300, 1000]) {
    progress("tokens", done, 1000);
    now += 2000;
  }
  return written.map((text) => text.replace("\r\x1b[K", ""));
}

test("a terminal shows progress with an estimate, and is left clean", () => {
  expect(drawn(true)).toEqual([
    "[####----------------] 20% of 1,000 tokens, about 16 s left",
    "[######--------------] 30% of 1,000 tokens, about 14 s left",
    "",
  ]);
});

test("a pipe gets no progress", () => {
  expect(drawn(false)).toEqual([]);
});
