// Layered lists in PostgreSQL: two CA processes, a worker, and two replicas that follow one CA each.
import { expect, test } from "vitest";
import { SHARD_TOKENS } from "../../../src/authority/building/workers/coordinator.ts";
import { HEALTH_PATH } from "../../../src/http/routes.ts";
import { createAuthority } from "../../../src/library/authority.ts";
import { createClient } from "../../../src/library/client.ts";
import { plantRevoked } from "../../services/authority/storage-tools.ts";
import { shell } from "../../support/cli.ts";
import { httpServer } from "../../support/deployment.ts";
import { openLayered } from "../../support/layered.ts";
import { PATIENTLY } from "./cluster.ts";
import { serverForFile } from "./support.ts";

const server = serverForFile();

test("layers are shared by every process, outlive the one that made them, and go into a backup", async () => {
  const databaseUrl = await server.database();
  const lara = shell({ LARA_DATABASE_URL: databaseUrl });
  const dir = lara.path("ca");
  const created = await createAuthority({ dir, databaseUrl, threads: 0, encoder: "layered" });
  for (const name of ["good", "bad"]) await created.enrol({ name, pseudonyms: 16, wallet: lara.path(name) });
  await created.close();
  const [good, bad] = ["good", "bad"].map((name) => createClient({ wallet: lara.path(name) }));

  // With no worker, the bottom layer waits in the queue.
  const observer = await openLayered(dir, { databaseUrl });
  await plantRevoked(dir, { databaseUrl }, Math.ceil((2 * SHARD_TOKENS.fast + 1) / 250), 250);
  const first = await lara.serve("ca serve --dir ca --port 0 --workers --threads 1");
  await expect.poll(() => first.output.stderr, PATIENTLY).toContain("no worker is connected");
  lara.start("ca worker --dir ca --threads 1");
  await expect.poll(() => observer.run(observer.ca.pending), PATIENTLY).toBe(false);
  const [bottom, ...none] = await observer.judged();
  expect(none).toEqual([]);

  const second = await lara.serve("ca serve --dir ca --port 0 --workers --threads 1");
  let turn = 0;
  const origin = await httpServer(async (request, response) => {
    const { authorization } = request.headers;
    const answer = await fetch(replicas[turn++ % 2].url + request.url, {
      headers: authorization ? { authorization } : {},
    });
    response
      .writeHead(answer.status, Object.fromEntries(answer.headers))
      .end(Buffer.from(await answer.arrayBuffer()));
  });
  const replicas = await Promise.all(
    [first, second].map(({ url }, i) =>
      lara.serve(
        `verifier serve --ca-key ca/ca.pub --ca ${url} --port 0 --origin ${origin} --state state${i}`,
      ),
    ),
  );
  async function enforced(among = replicas) {
    await expect.poll(() => observer.run(observer.ca.pending), PATIENTLY).toBe(false);
    const sequence = await observer.run(observer.ca.sequence);
    // The other process may publish one more list for the same order.
    for (const { url } of among) {
      await expect
        .poll(async () => (await (await fetch(url + HEALTH_PATH)).json()).sequence, PATIENTLY)
        .toBeGreaterThanOrEqual(sequence);
    }
    return observer.judged();
  }

  // Both processes race for every list and every merge.
  const middles = new Set<string>();
  while (middles.size < 2) {
    await plantRevoked(dir, { databaseUrl }, 1, 250);
    const seeds = await enforced();
    expect(seeds.at(-1)).toBe(bottom);
    if (seeds.length === 3) middles.add(seeds[1]);
  }
  expect((await bad.fetch(origin)).status).toBe(200);
  await lara.ok("ca revoke --dir ca bad");
  await enforced();
  await expect(bad.fetch(origin)).rejects.toMatchObject({ _tag: "Revoked" });
  expect((await good.fetch(origin)).status).toBe(200);

  first.child.kill("SIGKILL");
  await plantRevoked(dir, { databaseUrl }, 1, 250);
  expect((await enforced(replicas.slice(1))).at(-1)).toBe(bottom);
  expect(second.output.stderr).not.toMatch(/warn|error/);

  await lara.ok("ca backup --dir ca --out backup");
  const copy = await openLayered(lara.path("backup"));
  expect((await copy.judged()).at(-1)).toBe(bottom);
});
