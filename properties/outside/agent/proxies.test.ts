// Real proxies on loopback. They are only ever asked for `localhost`; other names go to `recordingSocks`.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { type AddressInfo, connect } from "node:net";
import { createServer } from "node:tls";
import { expect, onTestFinished, test } from "vitest";
import { shell } from "../../support/cli.ts";
import { deployment, EVENTUALLY } from "../../support/deployment.ts";
import { freePort } from "../../support/port.ts";
import { LOOKED_UP, NO_LOOKUPS, recordingSocks } from "../../support/proxies.ts";
import { tap } from "../../support/tap.ts";
import { program } from "./site.ts";

/** Starts a proxy that wants a login, behind a tap that shows what it is sent. */
async function realProxy(kind: "socks5h" | "http", dir: string) {
  const port = await freePort();
  writeFileSync(`${dir}/tinyproxy.conf`, `Port ${port}\nListen 127.0.0.1\nBasicAuth alice hunter2\n`);
  const child =
    kind === "http"
      ? spawn("tinyproxy", ["-d", "-c", `${dir}/tinyproxy.conf`], { stdio: "ignore" })
      : spawn("microsocks", `-i 127.0.0.1 -p ${port} -u alice -P hunter2`.split(" "), { stdio: "ignore" });
  onTestFinished(() => void child.kill("SIGKILL"));
  const knock = async () => (await once(connect(port, "127.0.0.1").end().resume(), "connect")) && true;
  await expect.poll(knock, EVENTUALLY).toBe(true);
  const wire = await tap();
  wire.to = `http://127.0.0.1:${port}`;
  return { child, wire, url: wire.url.replace("http://", `${kind}://alice:hunter2@`) };
}

const certify = (dir: string, name: string): Promise<string> =>
  program(
    dir,
    "openssl",
    `req -x509 -newkey ed25519 -nodes -keyout tls.key -out tls.crt -subj /CN=test -addext subjectAltName=${name}`.split(
      " ",
    ),
  );

const SERVE = "verifier serve --ca-key ca/ca.pub --list current.list";
const TLS = "--tls-cert tls.crt --tls-key tls.key";

test.each(["socks5h", "http"] as const)(
  "every command goes through a %s proxy, with TLS inside",
  async (kind) => {
    const lara = shell(NO_LOOKUPS);
    await certify(lara.dir, "DNS:localhost");
    await lara.ok("ca init --dir ca");
    await lara.ok("ca invite --dir ca alice --out invitation");
    await lara.ok("ca export --dir ca --out current.list");
    const ca = (await lara.serve(`ca serve --dir ca --port 0 ${TLS}`)).url.replace("127.0.0.1", "localhost");
    const port = await freePort();
    const service = `https://localhost:${port}`;
    await lara.serve(`${SERVE} --port ${port} --origin ${service} ${TLS}`);

    const { child, wire, url } = await realProxy(kind, lara.dir);
    const flags = `--wallet wallet --tls-ca tls.crt --proxy ${url}`;
    await lara.ok(`client enroll ${flags} --invitation invitation --ca ${ca}`);
    await lara.ok(`client renew ${flags}`);
    expect(await lara.ok(`client get ${flags} ${service}/diary`)).toContain("pseudonym");
    const agent = await lara.serve(`client proxy ${flags} --port 0 --renew-every 86400 ${service}`);
    for (const _ of [1, 2]) expect((await fetch(`${agent.url}diary`)).status).toBe(200);
    expect(wire.sent).toHaveLength(5);
    for (const sent of wire.sent) {
      expect(sent).toContain(kind === "http" ? "CONNECT localhost:" : "\x05\x01\x00\x03\x09localhost");
      expect(sent).not.toMatch(/diary|well-known|grant/);
    }

    const failed = (cause) => ({ code: 1, stdout: "", stderr: expect.stringMatching(cause) });
    expect(await lara.run(`client get ${flags.replace("hunter2", "wrong")} ${service}`)).toEqual(
      failed(/the proxy at(?!.*wrong)/),
    );
    expect(await lara.run(`client get ${flags} https://127.0.0.1:${port}`)).toEqual(failed(/altnames/));
    child.kill("SIGKILL");
    await once(child, "exit");
    expect((await fetch(agent.url)).status).toBe(503);
  },
);

test("an https proxy is checked by its own name", async () => {
  const site = await deployment();
  await site.client("alice");
  const verifier = await site.verifier();
  await certify(site.home, "DNS:localhost");
  const { wire } = await realProxy("http", site.home);
  const [key, cert] = ["key", "crt"].map((kind) => readFileSync(`${site.home}/tls.${kind}`));
  const front = createServer({ key, cert }, (near) => {
    const far = connect(Number(new URL(wire.url).port), "127.0.0.1");
    near
      .on("error", () => {})
      .pipe(far.on("error", () => {}))
      .pipe(near);
  });
  await once(front.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void front.close());
  const get = `client get --wallet alice.wallet ${verifier.url} -x https://alice:hunter2@localhost:${(front.address() as AddressInfo).port}`;
  expect((await shell(NO_LOOKUPS, site.home).run(get)).stderr).toMatch(/the proxy at.*certificate/);
  await shell({ ...NO_LOOKUPS, NODE_EXTRA_CA_CERTS: "tls.crt" }, site.home).ok(get);
  expect(wire.sent).toHaveLength(1);
});

test("curl's variables are followed, but not for loopback, and no name is resolved here", async () => {
  const [site, socks] = [await deployment(), await recordingSocks()];
  await site.client("alice");
  await certify(site.home, "DNS:service.test");
  const lara = shell(NO_LOOKUPS, site.home);
  const get = (env, url) =>
    shell({ ...NO_LOOKUPS, ...env }, site.home).run(
      `client get --wallet alice.wallet --tls-ca tls.crt ${url}`,
    );

  socks.to = Number(
    new URL((await lara.serve(`${SERVE} --port 0 --origin https://service.test ${TLS}`)).url).port,
  );
  expect((await get({ HTTPS_PROXY: socks.url }, "https://service.test")).code).toBe(0);
  // The control: without the proxy, the same command would ask the resolver.
  expect((await get({ HTTPS_PROXY: socks.url, NO_PROXY: "test" }, "https://service.test")).code).toBe(
    LOOKED_UP,
  );

  socks.to = Number(new URL((await site.verifier({ origin: "http://lara.onion" })).url).port);
  expect((await get({ ALL_PROXY: socks.url.replace("5h", "5") }, "http://lara.onion")).code).toBe(0);
  expect((await get({ ALL_PROXY: socks.url }, (await site.verifier()).url)).code).toBe(0);
  expect(socks.asked.map(({ name, port }) => `${name}:${port}`)).toEqual([
    "service.test:443",
    "lara.onion:80",
  ]);
});
