// A running CA, killed at each step of a merge of layers.
import { cpSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { toHex } from "../../../src/base/bytes.ts";
import { createAuthority } from "../../../src/library/authority.ts";
import { EVENTUALLY } from "../../support/deployment.ts";
import { scaled } from "../../support/depth.ts";
import { NEVER_MERGES, openLayered, revokeSome } from "../../support/layered.ts";
import { tempDir } from "../../support/temp.ts";
import { wired } from "./kills.ts";

/** The steps that lead to each kill, and the state in which it leaves the merged layer. */
const AIMS = [
  [["INSERT INTO layer_parts"], "signed"],
  [["INSERT INTO layers", "COMMIT"], undefined],
  [["INSERT INTO merged_seeds"], undefined],
  [["INSERT INTO layer_parts", "COMMIT"], "signed"],
  [["UPDATE layers"], "signed"],
  [["UPDATE layers", "COMMIT"], "signed"],
] as const;

test("a merge that is killed loses no revocation, and its layer is never named", async () => {
  const template = join(tempDir(), "ca");
  await (await createAuthority({ dir: template, encoder: "layered", rate: 1e-12, threads: 0 })).close();
  const first = await openLayered(template, {}, NEVER_MERGES);
  let before = await revokeSome(template, first, 40);
  for (let order = 0; order < 5; order++) before = await revokeSome(template, first);
  const known = (await first.stored()).map(({ seed }) => toHex(seed));
  await first.close();

  for (const [step, state] of AIMS.slice(0, scaled(2, AIMS.length))) {
    const home = tempDir();
    const dir = join(home, "ca");
    cpSync(template, dir, { recursive: true });
    const { child, ended } = wired(home, { step }).start("ca serve --dir ca --port 0 --standby 1");
    await ended;
    expect(child.signalCode, `no ${step}`).toBe("SIGKILL");

    const left = await openLayered(dir, {}, NEVER_MERGES);
    const [torn] = (await left.stored()).filter(({ seed }) => !known.includes(toHex(seed)));
    expect(torn?.state).toBe(state);
    expect(await left.judged()).toEqual(before);
    expect((await revokeSome(dir, left)).slice(1)).toEqual(before.slice(1));
    await left.close();

    const again = await openLayered(dir, { standby: 1 });
    await expect.poll(() => again.log, EVENTUALLY).toContain("the middle layer is merged");
    const [, middle, bottom] = await revokeSome(dir, again);
    expect([before[1], torn && toHex(torn.seed)]).not.toContain(middle);
    expect(bottom).toBe(before[2]);
    await again.close();
  }
});
