// The commands of docs/membership.md, and its shell blocks run as written but on free ports.
import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { parse } from "csv-parse/sync";
import { expect, test } from "vitest";
import { csvRow } from "../../../src/cli/sheets/csv.ts";
import { shell } from "../../support/cli.ts";
import { deployment } from "../../support/deployment.ts";

const PAGE = readFileSync("docs/membership.md", "utf8");

/** Saves each named CSV block under a heading and runs each command. Returns what the commands printed. */
async function follow(heading) {
  const section = PAGE.split(`## ${heading}\n`)[1].split("\n## ")[0];
  const lara = shell();
  const known = {};
  const printed = [];
  for (const [, file, text, line] of section.matchAll(/^```csv (\S+)\n(.*?)```|^lara ([^\n#]*)/gms)) {
    if (file) {
      writeFileSync(lara.path(file), text);
      continue;
    }
    const words = line
      .replace(/http:\/\/127.0.0.1:(\d+)|\$(\w+)/g, (_, port, name) => known[port ?? name])
      .match(/"[^"]*"|\S+/g)
      .map((word) => word.replaceAll('"', ""));
    if (words.at(-1) === "&") {
      const [port] = words.splice(words.indexOf("--port") + 1, 1, "0");
      known[port] = (await lara.serve("", ...words.slice(0, -1))).url;
      continue;
    }
    const { code, stdout, stderr } = await lara.run("", ...words);
    expect(code, `${line}: ${stderr}`).toBe(0);
    printed.push(stdout + stderr);
    known.pseudonym ??= /"pseudonym": ?"([\w-]+)"/.exec(stdout)?.[1];
    known.handle = /^handle-\w+$/m.exec(stdout)?.[0];
  }
  return { lara, printed };
}

const csv = (path) => parse(readFileSync(path), { bom: true, columns: true });

test("the manual: invite a list", async () => {
  const { lara, printed } = await follow("Invite a list");
  const [, tried, , , hired, , roster] = printed;
  expect(tried).toContain("Ira Novak: would be invited");
  expect(tried).toContain(/^```\n("staff.csv".*?)```/ms.exec(PAGE)[1]);
  expect(hired).toMatch(
    /Ira Novak: skipped, enrolled.*Tom Okafor: skipped, invited.*Saga Lindqvist: invitation/s,
  );
  expect(roster).toMatch(/Ira Novak +enrolled.*\nSaga Lindqvist +invited.*\nTom Okafor +uninvited/);

  expect(csv(lara.path("letters.csv"))[1]).toEqual({
    ...{ "Last name": "Okafor", "First name": "Tom", Email: "tom@example.org" },
    Invitation: readFileSync(lara.path("invitations/Tom%20Okafor.invitation"), "utf8").trim(),
  });
  expect(csv(lara.path("hires.csv")).map(({ Email }) => Email)).toEqual(["saga@example.org"]);
  expect(statSync(lara.path("letters.csv")).mode & 0o777).toBe(0o600);
});

test("the manual: split knowledge", async () => {
  const { lara, printed } = await follow("Split knowledge");
  const [revoked, roster, , name] = printed.slice(-4);
  expect(revoked).toBe("revoked the client behind the pseudonym; published list 2\n");
  expect(roster).toMatch(/Ira Novak +enrolled/);
  expect(name).toBe("Ira Novak\n");
  for (const file of readdirSync(lara.path("ca")))
    expect(readFileSync(lara.path(`ca/${file}`)).includes("Novak")).toBe(false);

  // Nothing listens there: without --registrar the name is not even sent.
  const slip = await lara.run("ca revoke --url http://127.0.0.1:1 --token-file registrar.token Ira");
  expect(slip).toMatchObject({ code: 2, stderr: expect.stringContaining("--registrar") });
});

test("a dry run changes nothing, and no slip loses an invitation", async () => {
  const { home, ca, client } = await deployment();
  await client("ira", 1);
  const lara = shell({}, home);
  writeFileSync(lara.path("all.csv"), 'Name;Note\nira;\ntom;=1+1\nsaga;"a\nb"\n');
  const invite = "ca invite --dir ca --from all.csv --ca-url https://ca.test --link https://box.test/join";
  const [log, files] = [await ca.log(), readdirSync(home)];

  const [refused, enrolled, revoked] = await Promise.all([
    lara.run(`${invite} --out some`),
    lara.json("ca enroll --dir ca --from all.csv --wallet wallets --only-new --dry-run"),
    lara.ok("ca revoke --dir ca ira --dry-run"),
  ]);
  expect(refused).toMatchObject({ code: 2, stderr: expect.stringMatching(/--only-new.*--again/) });
  expect(enrolled.map(({ outcome }) => outcome)).toEqual(["skipped", "enrolled", "enrolled"]);
  expect(revoked).toBe('would revoke "ira"\n');
  expect([await ca.log(), readdirSync(home)]).toEqual([log, files]);

  await lara.ok(`${invite} --only-new --out some --mail-merge merge.csv`);
  const merge = readFileSync(lara.path("merge.csv"), "utf8");
  expect(merge).toMatch(
    /^\ufeffName;Note;Link\r\ntom;'=1\+1;https:\/\/box.test\/join#lara-invitation-v2\.\S+\r\nsaga;"a\nb";/,
  );
  const lossy = await lara.run("ca invite --dir ca pat --mail-merge merge.csv");
  expect(lossy).toMatchObject({ code: 2, stderr: expect.stringContaining("--mail-merge") });
  expect(readFileSync(lara.path("merge.csv"), "utf8")).toBe(merge);

  const again = await lara.run(`${invite} --again --out some --mail-merge merge.csv`);
  expect(again.stdout.match(/replaces an open invitation/g)).toHaveLength(2);
  expect(again.stderr).toContain("made 3 invitations, 2 open invitations replaced");

  const [{ wallets }] = (await lara.json("ca clients --dir ca ira")).clients;
  expect(await lara.ok(`ca revoke --dir ca --wallet ${wallets[0].id}`)).toContain(
    `wallet ${wallets[0].id} of "ira"`,
  );
  const page = await lara.run("ca clients --dir ca --state invited --contains A --limit 1 --csv");
  expect(parse(page.stdout, { columns: true })).toMatchObject([
    { Name: "ira", "Revoked wallets": wallets[0].id },
  ]);
  expect(page.stderr).toContain('--after "ira"');
});

test("no cell can begin a formula, whichever separator a spreadsheet expects", () => {
  const row = csvRow(["=1", "+1", "-1", "@a", " =1", "\t=1", "＝1", "a;=1", "a,=1", 'a;"=1', "a-b", "=1,=2"]);
  for (const delimiter of [",", ";", "\t"]) {
    for (const cell of row.split(delimiter)) expect(cell).not.toMatch(/^[\s"]*[=+@＝-]/);
  }
  expect(parse(row)[0].slice(-2)).toEqual(["a-b", "'=1,'=2"]);
});
