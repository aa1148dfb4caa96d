// The walk-throughs of docs/operations.md, run as written against a live verifier, but on free ports.
import { copyFileSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { createClient, openAuthority } from "../../../src/library/index.ts";
import { serving } from "../../hostile/faults/kill-and-repeat.ts";
import { EVENTUALLY } from "../../support/deployment.ts";
import { tagOf } from "../../support/failure.ts";
import { inline } from "../../support/inline-cli.ts";
import { served } from "../../support/served.ts";
import { tempDir } from "../../support/temp.ts";

/** The commands in the shell blocks under a heading. */
const commandsUnder = (heading: string): string[] =>
  Array.from(
    readFileSync("docs/operations.md", "utf8")
      .split(`# ${heading}\n`)[1]
      .split(/\n#+ /)[0]
      .matchAll(/^ *((?:lara|cp) .*)/gm),
    (match) => match[1],
  );

/** Runs them, and returns what the last one printed. `words` replace what differs from the example. */
async function follow(home: string, lines: string[], words: Record<string, string> = {}) {
  let printed = "";
  for (const line of lines) {
    const [program, ...rest] = line.split(" ").map((word) => words[word] ?? word);
    if (program === "cp") copyFileSync(join(home, rest[0]), join(home, rest[1]));
    else if (rest[1] !== "serve") printed = await inline(home, rest.join(" "));
    else {
      const { url, close } = await serving(home, rest[3]);
      onTestFinished(close);
      words[CA] = url;
    }
  }
  return printed;
}

const CA = "http://127.0.0.1:7400";

test("from creating a CA to its first backup", async () => {
  const home = tempDir();
  const headings = ["Create it", "Enrol clients", "Renewal and epochs", "Back up and restore"];
  await follow(home, headings.flatMap(commandsUnder));
  const status = JSON.parse(await inline(home, "ca status --dir ca-backup --json"));
  expect(status).toMatchObject({ quota: 20_000, invited: 1, epoch: 2 });
});

test("after a leak", async () => {
  const { home, dir, caKey, url, client, verifier, distribute } = await served();
  const [alice] = [await client("alice"), await client("bob")];
  mkdirSync(join(home, "verifier"));
  copyFileSync(caKey, join(home, "verifier/ca.pub"));
  const gate = await verifier({ caKey: join(home, "verifier/ca.pub") });

  // With a copy of the CA, the thief makes itself a wallet for every epoch that matters.
  await inline(home, `ca backup --dir ${dir} --out stolen`);
  const thief = await openAuthority({ dir: join(home, "stolen"), threads: 0 });
  onTestFinished(thief.close);
  const forged = { name: "thief", wallet: join(home, "thief.wallet"), pseudonyms: 4 };
  await thief.enrol(forged);
  expect((await createClient(forged).fetch(gate.url)).status).toBe(200);
  for (const to of [2, 3, 4]) await thief.rollover({ to });
  await thief.enrol(forged);

  const lapsed = await follow(home, commandsUnder("After a leak"), { [CA]: url });
  await distribute();
  expect([lapsed.includes("alice"), lapsed.includes("bob")]).toEqual([false, true]);
  expect((await alice.fetch(gate.url)).status).toBe(200);
  expect(await tagOf(createClient(forged).fetch(gate.url))).toBe("VerifierMisbehaved");

  // Nor does the renewed wallet hold an epoch for which the old key signs.
  expect((await alice.status()).epochs.map(({ epoch }) => epoch)).toEqual([4, 5]);
});

test("restore a backup", async () => {
  const { home, list, ca, client, verifier, distribute, stop } = await served();
  const [alice, bob, laptop] = [await client("alice"), await client("bob"), await client("carol")];
  const [{ id }] = (await ca.clients({ names: ["carol"] })).clients[0].wallets;
  const gate = await verifier();
  await follow(home, commandsUnder("Back up and restore"));
  const dave = await client("dave");
  await ca.revokeAll({ names: ["bob"], wallets: [id] });
  await ca.publish(40).then(distribute);
  await stop();

  expect(await (await fetch(`${gate.url}/.well-known/lara/health`)).json()).toMatchObject({
    sequence: 41,
    epoch: 1,
  });
  writeFileSync(join(home, "revoked-since.txt"), "bob\n");
  writeFileSync(join(home, "staff.csv"), "name\nalice\nbob\ncarol\ndave\n");
  const words = { "5d1e0c7a9b3f2e68": id };
  await follow(home, commandsUnder("Restore a backup"), words);
  await inline(home, `ca export --dir ca-restored --out ${list}`);
  await expect.poll(() => gate.list()?.sequence, EVENTUALLY).toBe(42);

  expect((await alice.fetch(gate.url)).status).toBe(200);
  const renewals = [bob, laptop, dave].map((member) => tagOf(member.renew(words[CA])));
  expect(await Promise.all(renewals)).toEqual(["Revoked", "Revoked", "BadInput"]);
  expect(await tagOf(dave.fetch(gate.url))).toBe("OutOfPseudonyms");
  expect(readdirSync(join(home, "invitations"))).toEqual(["carol.invitation", "dave.invitation"]);
});
