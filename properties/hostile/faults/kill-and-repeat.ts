// Kills an administrator's command, gives it again as the manual says, and checks that it was done once.
import { cpSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import { expect } from "vitest";
import { keepUp } from "../../../src/authority/upkeep.ts";
import { serveCa } from "../../../src/http/ca/server.ts";
import { listen } from "../../../src/http/listen.ts";
import { scopedAuthority } from "../../../src/library/authority.ts";
import { acquire } from "../../../src/library/scoped.ts";
import { DEEP, SEED } from "../../support/depth.ts";
import { inline } from "../../support/inline-cli.ts";
import { seededBytes } from "../../support/random.ts";
import { tempDir } from "../../support/temp.ts";
import { delayIn, wired } from "./kills.ts";

export interface Order {
  /** `REMOTE` stands for the flags that reach the CA in `ca` over HTTP. */
  readonly command: string;
  /** With `REMOTE`, the token's file, if not `admin.token`. */
  readonly token?: string;
  /** With `REMOTE`, kill the server and not the command. */
  readonly killServer?: boolean;
  /** Where the quick run aims: for each kill, the steps that lead to it. The deep run aims everywhere. */
  readonly aims: ReadonlyArray<readonly string[]>;
  /** Once it has reported, giving it again is a new order. */
  readonly unrepeatable?: boolean;
  /** The CA is in PostgreSQL, or goes there. */
  readonly sockets?: boolean;
  /** Readies a new copy of the template. */
  prepare?(dir: string): Promise<unknown>;
  /** Checks that it was done, and once. */
  check(dir: string): Promise<unknown>;
}

/** What `lara ca serve` does, in this process. It publishes whatever a killed command left pending. */
export async function serving(dir: string, name = "ca") {
  const token = Redacted.make(readFileSync(join(dir, name, "admin.token"), "utf8").trim());
  const { value: url, close } = await acquire(
    Effect.gen(function* () {
      const ca = yield* scopedAuthority({ dir: join(dir, name), threads: 0 });
      const listener = yield* listen({ port: 0 });
      yield* keepUp(ca);
      yield* serveCa(ca, token, listener);
      return listener.url;
    }),
  );
  return { url, close };
}

const commandAt = ({ command, token = "ca/admin.token" }: Order, url?: string): string =>
  command.replace("REMOTE", `--url ${url} --token-file ${token}`);

/** Runs an order under a tripwire, if any. Then, unless it reported and is `unrepeatable`, runs it again. */
async function play(dir: string, order: Order, trip?: object) {
  const sh = wired(dir, { ...trip, sockets: order.sockets });
  const remote = order.command.includes("REMOTE");
  let server = remote && !(trip && order.killServer) ? await serving(dir) : undefined;
  const give = (url = server?.url) => inline(dir, commandAt(order, url));
  try {
    const command = order.killServer
      ? "ca serve --dir ca --port 0 --standby 0"
      : commandAt(order, server?.url);
    const victim = trip && sh.start(command);
    const heard = !victim
      ? await give()
      : order.killServer
        ? await through(victim, give)
        : (await victim.ended).stdout;
    if (remote) server ??= await serving(dir);
    if (!(order.unrepeatable && heard)) await give();
    await order.check(dir);
    return victim && { killed: victim.child.signalCode === "SIGKILL", steps: sh.steps() };
  } finally {
    await server?.close();
  }
}

/** Gives an order to a server that may die at any time, and then stops it. True if the order reported. */
async function through({ child, output, ended }, give: (url: string) => Promise<unknown>): Promise<boolean> {
  await Promise.race([ended, new Promise((resolve) => child.stdout.once("data", resolve))]);
  const url = /http:\S+/.exec(output.stdout)?.[0];
  const [{ status }] = await Promise.allSettled([url ? give(url) : Promise.reject()]);
  child.kill();
  await ended;
  return status === "fulfilled";
}

/** Plays an order on copies of `template`: at its aims, and in the deep run at `deep` more points. */
export async function killAndRepeat(template: string, order: Order, deep: number): Promise<void> {
  const home = tempDir();
  async function onCopy(trip?: object) {
    const dir = mkdtempSync(join(home, "copy-"));
    cpSync(template, dir, { recursive: true });
    await order.prepare?.(dir);
    const played = await play(dir, order, trip).catch((cause) => {
      throw new Error(`killed at ${JSON.stringify(trip)}: ${cause}\nReplay with LARA_SEED=${SEED}`, {
        cause,
      });
    });
    rmSync(dir, { recursive: true, force: true });
    return played;
  }

  for (const step of order.aims) expect(await onCopy({ step }), `no ${step}`).toMatchObject({ killed: true });
  // With no aim it is still given twice, as after a lost reply.
  if (order.aims.length === 0) await onCopy();
  if (!DEEP) return;
  const { steps } = await onCopy({});
  const random = seededBytes(order.command);
  const kills = Number(process.env.LARA_KILLS_EACH ?? deep);
  let missed = 0;
  for (let run = 0; run - missed < kills; run++) {
    // Evenly over the steps, from a random point in each stretch.
    const [where, when] = random(2);
    const step = Math.floor((steps.length * ((run % kills) + where / 256)) / kills);
    // A race between two fibers can leave a run a step shorter than its rehearsal.
    if (!(await onCopy({ step, milliseconds: delayIn(steps[step], when) })).killed) missed++;
    expect(missed, "too many runs ended before their kill").toBeLessThan(3 + kills / 10);
  }
}
