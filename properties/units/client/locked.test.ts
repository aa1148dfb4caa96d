import { lstatSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as Effect from "effect/Effect";
import { expect, test } from "vitest";
import { writeWhole } from "../../../src/platform/files.ts";
import { updateFile } from "../../../src/platform/locked.ts";
import { readText } from "../../../src/platform/text.ts";
import { tempDir } from "../../support/temp.ts";

const increment = (text) => Effect.delay(Effect.succeed(`${Number(text ?? 0) + 1}`), 1);
const race = (updates) => Effect.runPromise(Effect.all(updates, { concurrency: "unbounded" }));

test("racing updates all count, through a symbolic link too, and leave no other file", async () => {
  const dir = tempDir();
  const [path, alias] = [join(dir, "count"), join(dir, "alias")];
  await race([updateFile(path, increment), updateFile(path, increment)]);
  symlinkSync(path, alias);
  await race(Array.from({ length: 10 }, (_, i) => updateFile(i % 2 ? path : alias, increment)));
  expect(readFileSync(path, "utf8")).toBe("12");
  expect([lstatSync(alias).isSymbolicLink(), readdirSync(dir).sort()]).toEqual([true, ["alias", "count"]]);
});

test("control: without the lock, updates are lost", async () => {
  const path = join(tempDir(), "count");
  writeFileSync(path, "0");
  const unlocked = readText(path).pipe(
    Effect.flatMap(increment),
    Effect.flatMap((text) => writeWhole(path, text)),
  );
  await race(Array(10).fill(unlocked));
  expect(Number(readFileSync(path, "utf8"))).toBeLessThan(10);
});

test("a change that fails writes nothing, and frees the lock", async () => {
  const path = join(tempDir(), "count");
  await expect(race([updateFile(path, () => Effect.fail(new Error("no")))])).rejects.toThrow("no");
  await race([updateFile(path, increment)]);
  expect(readFileSync(path, "utf8")).toBe("1");
});
