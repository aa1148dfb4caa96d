import { expect, test } from "vitest";
import { Budget, peerOf } from "../../../src/http/budget.ts";

function budget() {
  const clock = { now: 0 };
  const limits = { each: { perSecond: 1, burst: 8 }, all: { perSecond: 2, burst: 16 } };
  const made = new Budget(limits, () => clock.now);
  const served = (peer, tries = 100) =>
    Array.from({ length: tries }, () => made.take(peer, 1) === 0).filter(Boolean).length;
  return { clock, made, served };
}

test("a peer gets its burst, then its rate, and is told how long to wait", () => {
  const { clock, made, served } = budget();
  expect(served("a")).toBe(9);
  expect(made.take("a", 1)).toBe(1);
  clock.now += 5;
  expect(served("a")).toBe(5);
  clock.now += 1e6;
  expect(served("a")).toBe(9);
});

test("work larger than the burst is served once, and paid for afterwards", () => {
  const { made } = budget();
  expect([made.take("a", 20), made.take("a", 1)]).toEqual([0, 12]);
});

test("heavy peers do not starve a light one, and many peers together meet a limit", () => {
  const { served } = budget();
  expect(["a", "b", "c", "light"].map((peer) => served(peer))).toEqual([9, 8, 2, 2]);
  const crowd = Array.from({ length: 100 }, (_, i) => served(`peer ${i}`, 1));
  expect(crowd.filter(Boolean)).toHaveLength(12);
});

test.each([
  ["192.0.2.1", "192.0.2.1"],
  ["::ffff:192.0.2.1", "192.0.2.1"],
  ["2001:db8::1", "2001:db8:0:0"],
  ["2001:db8:0:0:1:2:3:4", "2001:db8:0:0"],
  ["2001::5:1:2:3:4", "2001:0:0:5"],
  ["::1", "0:0:0:0"],
])("%s is the peer %s", (address, peer) => expect(peerOf(address)).toBe(peer));
