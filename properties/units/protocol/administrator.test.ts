import { describe, expect, test } from "vitest";
import { start, step } from "../../../src/protocol/administrator.ts";

const published = (sequence: number, revision: number) =>
  ({ _tag: "Published", list: { sequence, revision } }) as const;
const recorded = (revision: number) => ({ _tag: "Recorded", revision }) as const;

describe("the administrator", () => {
  test("waits for the revision that recorded its order", () => {
    expect(step(start, recorded(5))).toEqual({ _tag: "Awaiting", revision: 5 });
  });

  test.each([5, 6])("takes a list of revision %i as acknowledging revision 5", (revision) => {
    const awaiting = step(start, recorded(5));
    expect(step(awaiting, published(9, revision))).toEqual({ _tag: "Acknowledged", sequence: 9 });
  });

  test("is not satisfied by an earlier list, however high its number", () => {
    const awaiting = step(start, recorded(5));
    expect(step(awaiting, published(99, 4))).toBe(awaiting);
  });

  test("ignores events out of turn", () => {
    const awaiting = step(start, recorded(5));
    const done = step(awaiting, published(9, 5));
    expect(step(start, published(9, 5))).toBe(start);
    expect(step(awaiting, recorded(1))).toBe(awaiting);
    expect(step(done, recorded(6))).toBe(done);
    expect(step(done, published(10, 6))).toBe(done);
  });
});
