import { chromium, type Page } from "playwright-core";
import { expect, onTestFinished, test } from "vitest";
import { AUDIT_PATH } from "../../../src/http/routes.ts";
import { tempDir } from "../../support/temp.ts";
import { launchOptions, useChromium } from "./chromium.ts";
import { site, visit, walletIn } from "./site.ts";

const profile = useChromium();

/** Makes `each` requests at once from every tab, and returns the pseudonyms that were admitted. */
async function race(tabs: readonly Page[], url: string, each: number): Promise<string[]> {
  const spend = ([url, length]: readonly [string, number]) => {
    const client = lara.createClient();
    return Promise.all(
      Array.from({ length }, async () => (await (await client.fetch(url)).json()).pseudonym),
    );
  };
  return (await Promise.all(tabs.map((tab) => tab.evaluate(spend, [url, each] as const)))).flat();
}

/** Returns a record of a tab's wallet, and replaces it if `bytes` is given. */
const record = (page: Page, key: string, bytes?: number[]): Promise<number[]> =>
  page.evaluate(
    ([key, bytes]) =>
      new Promise<number[]>((resolve) => {
        const opening = indexedDB.open("lara");
        opening.onsuccess = () => {
          const store = opening.result.transaction("wallet", "readwrite").objectStore("wallet");
          const before = store.get(key);
          if (bytes) store.put(new Uint8Array(bytes), key);
          store.transaction.oncomplete = () => resolve([...before.result]);
          opening.result.close();
        };
      }),
    [key, bytes] as const,
  );

test("two tabs that race on one wallet, while a third renews it, never share a pseudonym", async () => {
  const { page, tab, origin, verifier } = await site(await profile(), 40);
  const { url } = await verifier({ allowOrigins: [origin] });
  const [second, third] = [await tab(), await tab()];

  const [pseudonyms] = await Promise.all([
    race([page, second], url, 20),
    third.evaluate(async () => {
      const client = lara.createClient();
      while ((await client.status()).remaining === 40);
      for (const count of [41, 42, 43]) await client.renew("/ca", count);
    }),
  ]);
  expect(new Set(pseudonyms).size).toBe(40);
  expect((await walletIn(second)).epochs[0]).toMatchObject({ spent: 40 });
});

test("negative control: tabs that each start from the same ledger do share them", async () => {
  const { page, tab, origin, verifier } = await site(await profile());
  const { url } = await verifier({ allowOrigins: [origin] });
  const ledger = await record(page, "ledger");
  const first = await race([page], url, 2);
  await record(page, "ledger", ledger);
  expect(new Set([...first, ...(await race([await tab()], url, 2))]).size).toBe(2);
});

test("what was spent stays spent when the browser starts again", async () => {
  const dir = tempDir();
  async function start() {
    const context = await chromium.launchPersistentContext(dir, launchOptions());
    onTestFinished(() => context.close());
    return context;
  }
  const before = await start();
  const { page, tab, origin, verifier } = await site(before);
  const { url } = await verifier({ allowOrigins: [origin] });
  const first = await race([page], url, 2);
  await before.close();
  expect(new Set([...first, ...(await race([await tab(await start())], url, 2))]).size).toBe(4);
});

test("every write is strictly durable, and if it does not commit, no audit is sent", async () => {
  const { page, origin, verifier } = await site(await profile());
  const targets: string[] = [];
  const { url } = await verifier({ allowOrigins: [origin] }, (request) => targets.push(request.url ?? ""));
  // As when the quota runs out: the write succeeds, and the commit does not.
  const durabilities = await page.evaluateHandle(() => {
    const seen: string[] = [];
    const { put } = IDBObjectStore.prototype;
    IDBObjectStore.prototype.put = function (...args) {
      seen.push(this.transaction.durability);
      const request = put.apply(this, args);
      request.addEventListener("success", () => this.transaction.abort());
      return request;
    };
    return seen;
  });

  expect(await visit(page, url)).toEqual({
    error: "Unavailable",
    message: 'cannot use the wallet "lara": the transaction was aborted',
  });
  expect(await durabilities.jsonValue()).toEqual(["strict"]);
  expect(targets.filter((target) => target.startsWith(AUDIT_PATH))).toEqual([]);

  await page.reload();
  expect(await walletIn(page)).toMatchObject({ remaining: 8 });
  expect(await visit(page, url)).toMatchObject({ status: 200 });
  expect(targets.filter((target) => target.startsWith(AUDIT_PATH))).toHaveLength(1);
});

test("a wallet that is damaged, missing or taken is refused, and left as it is", async () => {
  const { page, origin, ca, verifier } = await site(await profile());
  const { url } = await verifier({ allowOrigins: [origin] });
  for (const key of ["ledger", "body"]) {
    const sound = await record(page, key);
    await record(page, key, sound.with(20, sound[20] ^ 1));
    expect(await visit(page, url)).toEqual({ error: "Invalid", message: expect.stringContaining("altered") });
    await record(page, key, sound);
  }

  const refusals = await page.evaluate(
    (invitation) =>
      Promise.all(
        [lara.createClient({ wallet: "other" }).status(), lara.createClient().enrol("/ca", invitation)].map(
          (call) => call.catch((error) => error instanceof lara.BadInput && error.message),
        ),
      ),
    await ca.invite({ name: "bob" }),
  );
  expect(refusals).toEqual([
    'this browser has no wallet "other"; enrol first',
    'the wallet exists already, and belongs to "alice": use it, or name another for this invitation',
  ]);
  expect(await visit(page, url)).toMatchObject({ status: 200 });
});
