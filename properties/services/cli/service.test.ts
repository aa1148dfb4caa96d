// A running CA and gateway, driven only from the command line.
import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { text } from "node:stream/consumers";
import { expect, test } from "vitest";
import { shell } from "../../support/cli.ts";
import { EVENTUALLY, httpServer } from "../../support/deployment.ts";

test("invitation, gateway, abuse report and revocation, with the CA on TLS", async () => {
  const lara = shell();
  const openssl =
    "req -x509 -newkey ed25519 -nodes -keyout tls.key -out tls.crt -subj /CN=test -addext subjectAltName=IP:127.0.0.1";
  execFileSync("openssl", openssl.split(" "), { cwd: lara.dir, stdio: "ignore" });
  await lara.ok("ca init --dir ca");
  const serveCa = (port) =>
    lara.serve(`ca serve --dir ca --port ${port} --tls-cert tls.crt --tls-key tls.key --json`);
  const ca = await serveCa(0);
  const admin = `--url ${ca.url} --token-file ca/admin.token --tls-ca tls.crt`;

  const seen = [];
  const upstream = await httpServer(async (request, response) => {
    seen.push({ method: request.method, headers: request.headers, body: await text(request) });
    response.writeHead(request.url === "/missing" ? 404 : 201).end("thanks");
  });
  const gateway = await lara.serve(
    `verifier serve --ca-key ca/ca.pub --ca ${ca.url} --tls-ca tls.crt --port 0 --upstream ${upstream} --metrics-port 0 --json`,
  );
  const metrics = async () => (await fetch(JSON.parse(gateway.output.stdout).metrics)).text();

  await lara.ok(`ca invite ${admin} --out invitation --pseudonyms 5`, "Zoë Ng");
  expect(statSync(lara.path("invitation")).mode & 0o777).toBe(0o600);
  const mailed = readFileSync(lara.path("invitation"), "utf8").replace(/.{72}/g, "$&\r\n");
  writeFileSync(lara.path("invitation"), `\ufeff ${mailed}\r\n`, "utf16le");
  const enroll = `client enroll --invitation invitation --wallet zoe --ca ${ca.url}`;
  expect(await lara.run(enroll)).toMatchObject({ code: 1, stderr: expect.stringContaining("certificate") });
  expect(await lara.json(`${enroll} --tls-ca tls.crt`)).toMatchObject({ name: "Zoë Ng", remaining: 5 });

  const again = await lara.run(`${enroll.replace("zoe", "again")} --tls-ca tls.crt`);
  expect([again.code, existsSync(lara.path("again"))]).toEqual([2, false]);

  writeFileSync(lara.path("body"), "one\ntwo\n");
  const posted = await lara.ok(
    `client get --wallet zoe ${gateway.url}/post -i -X put --data-binary @body -H`,
    "X-Note: hello",
  );
  expect(posted).toMatch(/^HTTP\/1.1 201\n.*\n\nthanks$/s);
  expect(seen[0]).toMatchObject({ method: "PUT", body: "one\ntwo\n", headers: { "x-note": "hello" } });
  expect(await metrics()).toContain('lara_verifier_requests_total{outcome="admitted"} 1');

  ca.child.kill("SIGTERM");
  expect((await ca.ended).code).toBe(0);
  expect(await lara.run(`client get --wallet zoe ${gateway.url}/missing`)).toMatchObject({
    code: 1,
    stdout: "thanks",
  });
  await serveCa(new URL(ca.url).port);

  expect(await lara.ok(`ca trace ${admin} ${seen[0].headers["lara-pseudonym"]}`)).toBe("Zoë Ng\n");
  writeFileSync(lara.path("names"), "\ufeff  zoe\u0308  ng \r\n\r\n", "utf16le");
  await lara.ok(`ca revoke ${admin} --from names`);
  await expect.poll(metrics, EVENTUALLY).toContain("lara_verifier_list_sequence 2");
  expect((await lara.run(`client renew --wallet zoe --ca ${ca.url} --tls-ca tls.crt`)).code).toBe(3);
  expect((await lara.run(`client get --wallet zoe ${gateway.url}`)).code).toBe(3);

  // A one-shot command beside the running CA.
  await lara.ok("ca rollover --dir ca");
  await expect.poll(metrics, EVENTUALLY).toContain("lara_verifier_epoch 2");
  const log = (await lara.json(`ca log ${admin}`)).map(
    ({ actor, action }) => `${actor.split(":")[0]} ${action}`,
  );
  expect(log).toEqual([
    "local init",
    "api invite",
    "wallet enroll",
    "api trace",
    "api revoke",
    "local rollover",
  ]);
  expect(JSON.stringify([ca.output, gateway.output])).not.toContain(
    readFileSync(lara.path("ca/admin.token"), "utf8").trim(),
  );
});

test("bulk enrolment from a spreadsheet, then a backup and a restore", async () => {
  const lara = shell();
  await lara.ok("ca init --dir ca");
  writeFileSync(
    lara.path("staff.csv"),
    'Staff;;\r\nTeam;Name;Pseudonyms\r\nA;"Ng, Zoë";3\r\n;;\r\nB;../up;\r\n',
  );
  const made = await lara.json("ca enroll --dir ca --from staff.csv --wallet wallets --pseudonyms 2");
  expect(made).toMatchObject([
    { name: "Ng, Zoë", remaining: 3 },
    { name: "../up", remaining: 2 },
  ]);
  expect(readdirSync(lara.path("wallets")).sort()).toEqual(["%2e.%2fup.wallet", "Ng%2c%20Zoë.wallet"]);

  await lara.ok("ca backup --dir ca --out copy");
  writeFileSync(lara.path("since"), "Ng, Zoë\n");
  const list = await lara.json(
    "ca restore --from copy --dir restored --after 40 --epoch 1 --revoke-from since",
  );
  expect(list).toMatchObject({ sequence: 41, tokens: 3 });
});
