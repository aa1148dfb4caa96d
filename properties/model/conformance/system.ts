// The real parties, with one function for each move of spec/model/lara.qnt. Each returns its outcome, or nothing
// for "done". Of the model's state they are told only the false positives, so what `observe` reports is the
// services' own doing.
import { join } from "node:path";
import * as Context from "effect/Context";
import * as Stream from "effect/Stream";
import { Crypto, Entropy } from "../../../src/crypto/crypto.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { layerHolds } from "../../../src/list/layer.ts";
import { seedsOf } from "../../../src/list/tokens.ts";
import { seededBytes } from "../../support/random.ts";
import { administration, WANT } from "./administration.ts";
import { steppedAuthority } from "./authority.ts";
import { steppedClient } from "./client.ts";
import { handshakes } from "./handshakes.ts";
import { makeDictionary, nameOf } from "./pseudonyms.ts";
import { steppedVerifier } from "./verifier.ts";

/** As in spec/model/search.qnt. */
const WALLETS = ["alice", "laptop", "bob", "mallory"];

/** Each verifier's clock, in milliseconds: decades behind the CA's, and centuries ahead. */
const CLOCKS = { north: 0, south: 2 ** 43 };

const same = (service) => service;

/** A negative control replaces one of these with a function that spoils the service. */
const FAITHFUL = { authority: same, minter: same, nonces: same, policy: same, wallet: same, watermark: same };

const mapValues = async (object, change) =>
  Object.fromEntries(
    await Promise.all(Object.entries(object).map(async ([k, v]) => [k, await change(v, k)])),
  );

export async function makeSystem(home: string, encoder: string, falsePositives, spoilt = {}) {
  const deviation = { ...FAITHFUL, ...spoilt };
  const context = Context.make(Crypto, nodeCrypto).pipe(Context.add(Entropy, seededBytes("parties")));
  const pseudonyms = makeDictionary();
  const plant = (number: number, seed: Uint8Array): Uint8Array[] =>
    falsePositives.filter((token) => token.seed === number).map(({ key }) => pseudonyms.entryOf(key, seed));
  const ca = await steppedAuthority({
    dir: join(home, "ca"),
    encoder,
    random: seededBytes("ca"),
    plant,
    deviation,
  });
  const verifiers = await mapValues(CLOCKS, (now, name) =>
    steppedVerifier({ path: join(home, name), trust: ca.trust, now, context, deviation }),
  );
  const clients = Object.fromEntries(
    WALLETS.map((name) => [name, steppedClient({ path: join(home, name), context, deviation })]),
  );
  const parties = { ca, verifiers, clients, pseudonyms, presentations: [] };
  const [office, traffic] = [administration(parties), handshakes(parties)];

  const moves = {
    ...office.moves,
    ...traffic.moves,

    /** `OPENING` of spec/model/search.qnt. */
    async Init() {
      for (const verifier of Object.keys(verifiers)) await moves.Install({ verifier, list: 1 });
      for (const [i, client] of ["alice", "mallory"].entries()) {
        await moves.Invite({ client, again: false });
        await moves.Enrol({ wallet: client, invitation: { client, number: i + 1 }, want: WANT });
      }
    },

    Install: ({ verifier, list }) => verifiers[verifier].install(Stream.succeed(ca.lists.get(list).file)),
    Retire: (name) => verifiers[name].retire(),
    ExpireNonces: (name) => verifiers[name].expireNonces(),
    CrashVerifier: (name) => verifiers[name].crash(),
  };

  /** For each of a list's seeds, the known pseudonyms that its layer holds. */
  function describeList({ header, has, layers, revision, tokens }) {
    const known = pseudonyms.all().filter(({ epoch }) => epoch === header.epoch);
    const holds = seedsOf(header).map((seed, i) => {
      const isIn = (entry: Uint8Array): boolean => (layers ? layerHolds(layers[i], entry) : has(entry));
      const held = known.filter((pseudonym) => isIn(pseudonyms.entryOf(pseudonym, seed)));
      return [ca.numberOf(seed), held.map(nameOf).sort().join(" ")];
    });
    return {
      sequence: header.sequence,
      epoch: header.epoch,
      revision,
      tokens,
      holds: Object.fromEntries(holds),
    };
  }

  return {
    moves,

    /** The state, in the form of `project` in conform.ts. */
    observe: async () => ({
      ca: await office.observe(),
      lists: [...ca.lists.values()].map(describeList),
      wallets: Object.fromEntries(office.enrolled().map((name) => [name, clients[name].observe()])),
      verifiers: await mapValues(verifiers, (verifier) => verifier.observe([...ca.lists.values()])),
      ...traffic.observe(),
    }),

    /** The nonces that each verifier would still accept. This spends them. */
    openNonces: () =>
      mapValues(verifiers, async (verifier) => {
        const open = await Promise.all(traffic.nonces.map(verifier.redeem));
        return [...traffic.nonces.keys()].filter((number) => open[number]);
      }),

    async close() {
      await traffic.close();
      for (const verifier of Object.values(verifiers)) verifier.stop();
      await ca.stop();
    },
  };
}
