// A CA, clients and HTTP verifiers inside the test's process, through the library's entry points.
import { createServer, type RequestListener } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { acknowledge } from "../../src/http/verifier/gateway.ts";
import { type AuthorityOptions, createAuthority, type SettingsInput } from "../../src/library/authority.ts";
import { type ClientOptions, createClient } from "../../src/library/client.ts";
import { startVerifier, type VerifierOptions } from "../../src/library/verifier.ts";
import { tempDir } from "./temp.ts";

/** An HTTP server on loopback that lasts until the running test ends. Returns its origin. */
export async function httpServer(handler: RequestListener): Promise<string> {
  const server = createServer(handler);
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => {
    server.close().closeAllConnections();
  });
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

/** For `expect.poll`: long enough for a loaded machine. No test measures time with it. */
export const EVENTUALLY = { timeout: 60_000, interval: 20 };

/** A new CA in a temporary directory, with its list exported to `list`. */
export async function deployment(settings: SettingsInput & AuthorityOptions = {}) {
  const home = tempDir();
  const paths = {
    home,
    dir: join(home, "ca"),
    caKey: join(home, "ca", "ca.pub"),
    list: join(home, "current.list"),
  };
  const { unsafe } = settings;
  const ca = await createAuthority({ dir: paths.dir, threads: 0, ...settings });
  onTestFinished(() => ca.close());
  await ca.exportList(paths.list);
  const guards: Array<{ list(): { sequence: number } | undefined }> = [];

  return {
    ...paths,
    ca,

    /** Enrols a client, whose wallet is `<home>/<name>.wallet`. */
    async client(name: string, pseudonyms = 16, options: Partial<ClientOptions> = {}) {
      const wallet = join(home, `${name}.wallet`);
      await ca.enrol({ name, pseudonyms, wallet });
      return { ...createClient({ wallet, unsafe, ...options }), wallet };
    },

    /** A verifier that follows `list`. `before` sees each request first, and may delay it. */
    async verifier(
      options: Partial<VerifierOptions> = {},
      before?: (...args: Parameters<RequestListener>) => unknown,
    ) {
      const url = await httpServer(async (request, response) => {
        await before?.(request, response);
        guard.middleware(request, response, () => acknowledge(request, response));
      });
      const guard = await startVerifier({
        caKey: paths.caKey,
        list: paths.list,
        origin: url,
        unsafe,
        ...options,
      });
      onTestFinished(() => guard.close());
      if (!("list" in options)) guards.push(guard);
      return { ...guard, url };
    },

    /** Exports the current list, and waits until each verifier that follows `list` enforces it. */
    async distribute() {
      await ca.exportList(paths.list);
      const { sequence } = (await ca.status()).list;
      for (const guard of guards) await expect.poll(() => guard.list()?.sequence, EVENTUALLY).toBe(sequence);
    },
  };
}
