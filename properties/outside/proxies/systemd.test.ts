// No systemd runs here. So systemd's own tool checks the units, and their commands run outside it.
import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { HEALTH_PATH } from "../../../src/http/routes.ts";
import { certificate } from "../../services/gateway/rig.ts";
import { shell } from "../../support/cli.ts";
import { EVENTUALLY } from "../../support/deployment.ts";
import { ask } from "../../support/presenter.ts";
import { shipped } from "./programs.ts";

function analyze(unit: string) {
  const run = (...words) => spawnSync("systemd-analyze", [...words, unit], { encoding: "utf8" });
  const { status, stderr } = run("verify");
  // Its scale of exposure goes from 0 to 100.
  return { status, stderr, confined: run("security", "--offline=true", "--threshold=20").status === 0 };
}

test.each(["lara-ca.service", "lara-verifier.service"])("%s is well formed and confined", (name) => {
  expect(analyze(`docs/deploy/${name}`)).toEqual({ status: 0, stderr: "", confined: true });
});

test("control: a misspelled unit that runs as root is neither", () => {
  const path = shell().path("loose.service");
  writeFileSync(path, "[Service]\nExecStart=/bin/true\nProtectSistem=strict\n");
  expect(analyze(path)).toMatchObject({ stderr: expect.stringContaining("ProtectSistem"), confined: false });
});

test("the units' commands start a CA and a verifier that follows it", async () => {
  const [lara, { certFile, keyFile }] = [shell(), certificate()];
  const commandOf = (name, changes) =>
    /^ExecStart=.*? lara (.*)/m.exec(shipped(name, { "\\\n": "", ...changes }))[1];
  await lara.ok("ca init --dir ca");
  const ca = await lara.serve(
    commandOf("lara-ca.service", {
      ...{ "/var/lib/lara-ca/": "", "0.0.0.0": "127.0.0.1", " 7400": " 0", " 7401": " 0" },
      ...{ "/etc/lara/ca-tls/chain.pem": certFile, "/etc/lara/ca-tls/key.pem": keyFile },
    }),
  );
  const changes = {
    "/etc/lara/": "ca/",
    "https://ca.example": ca.url,
    " 8400": " 0",
    "/var/lib/lara-verifier/": "",
  };
  const { url } = await lara.serve(commandOf("lara-verifier.service", changes), "--tls-ca", certFile);
  await expect.poll(async () => (await ask(url, HEALTH_PATH)).status, EVENTUALLY).toBe(200);
});
