// The privacy games, played by two members with a Chromium profile each. In the control the same browsers
// reach the verifier through an agent that withholds nothing.
import { expect, onTestFinished, test } from "vitest";
import { startAgent } from "../../../adversary/attacks/member-tools.ts";
import { DISTINGUISHERS, NAMES } from "../../../adversary/games/distinguishers.ts";
import { auditability, backwardUnlinkability, unlinkability } from "../../../adversary/games/rules.ts";
import { describe, exceeds, scoreOf } from "../../../adversary/games/statistics.ts";
import { inWorld } from "../../../adversary/rig/world.ts";
import { httpServer } from "../../support/deployment.ts";
import { useChromium } from "../browser/chromium.ts";

const newProfile = useChromium();

/** Enough to catch a distinguisher that wins every trial. */
const TRIALS = 32;

const agent =
  (options = {}) =>
  async ({ wallet }, origin) => {
    const started = await startAgent(wallet, origin, options);
    onTestFinished(started.close);
    return started.value;
  };

const bare = (member, origin) =>
  httpServer(async ({ url, headers: { host, connection, ...headers } }, response) => {
    if (url === "/favicon.ico") return response.end();
    const answer = await member
      .fetch(origin + url, { headers })
      .catch(({ _tag }) => new Response(null, { headers: { "lara-agent": _tag } }));
    response.writeHead(200, { ...Object.fromEntries(answer.headers), "cache-control": "no-cache" }).end();
  });

/** Each member browses through what `start` gives. With `alike`, their browsers are set up the same. */
const browsing = (start, alike = false) => ({
  client(member) {
    let opened: Promise<unknown[]> | undefined;
    async function open(origin) {
      const page = await (await newProfile()).newPage();
      if (!alike && member.name === "bob") {
        const session = await page.context().newCDPSession(page);
        await session.send("Emulation.setUserAgentOverride", {
          userAgent: "Bob's browser",
          acceptLanguage: "de-CH,de",
        });
      }
      return [page, await start(member, origin)];
    }
    async function fetch(url) {
      const { origin, pathname, search } = new URL(url);
      opened ??= open(origin);
      const [page, own] = await opened;
      const reason = (await page.goto(own + pathname + search)).headers()["lara-agent"];
      return reason ? Promise.reject({ _tag: reason }) : new Response();
    }
    return { ...member, fetch };
  },
});

async function winners(game, leak) {
  const played = await inWorld({}, (world) => game(world, TRIALS, leak));
  // A visit that a cache answered would have nothing to tell apart.
  expect(played.every(({ unknown }) => unknown.some(({ step }) => step === "request"))).toBe(true);
  return NAMES.filter((name) => {
    const score = scoreOf(played.map((trial) => DISTINGUISHERS[name](trial) === trial.first));
    console.log(`${name}: ${describe(score)}`);
    return exceeds(score);
  });
}

test.each([
  ["G1", unlinkability],
  ["G2", backwardUnlinkability],
  ["G3", auditability],
])("%s: through the agent, no distinguisher beats chance", async (_id, game) => {
  expect(await winners(game, browsing(agent()))).toEqual([]);
});

test("control: a browser's own headers give it away", async () => {
  expect(await winners(unlinkability, browsing(bare))).toContain("header values");
});

test("control: kept cookies give even identical browsers away", async () => {
  expect(await winners(unlinkability, browsing(agent({ keepCookies: true }), true))).toContain(
    "header values",
  );
});
