// Real lists over ideal tokens, from the CA's registry and its drafts. They have no padding.
import { concat } from "../../../src/base/bytes.ts";
import { finish } from "../../../src/base/work.ts";
import { batchKey, pseudonymKey } from "../../../src/crypto/keys.ts";
import { planShape } from "../../../src/list/encoders.ts";
import { entryOf } from "../../../src/list/entry.ts";
import { signHeader } from "../../../src/list/header.ts";
import { planLayer, sealLayer } from "../../../src/list/layer.ts";
import { stack } from "../../../src/list/layered.ts";
import { decodeList, preamble } from "../../../src/list/list.ts";
import { Entries } from "../../../src/list/ribbon-solver.ts";
import type { Roll } from "../../../src/protocol/draft.ts";
import type { Client, Registry } from "../../../src/protocol/registry.ts";
import { encode, must } from "../../support/fixture.ts";
import { ideal, term } from "./ideal.ts";
import { memo } from "./intern.ts";
import { type Bounds, type Draft, root, signer, trust } from "./world.ts";

const RATE = 1e-12;

/** More than any world puts in a layer. */
const LAYER_CAPACITY = 64;

/** The revision that first revoked a wallet or its owner. */
export const revokedSince = (client: Client, wallet: string): number =>
  Math.min(
    client._tag === "Revoked" ? client.revision : Infinity,
    client.wallets.find(({ id }) => id === wallet)?.revokedIn ?? Infinity,
  );

/** What the product reads from its tables in `readRoll`. */
export const rollOf = memo(({ epoch, revision, clients, tallies }: Registry): Roll => {
  const revoked = [...clients.values()].flatMap((client) =>
    client.issued.flatMap(({ wallet, count, ...batch }) => {
      const since = revokedSince(client, wallet);
      return batch.epoch === epoch && since < Infinity ? [{ wallet, first: 0, count, revision: since }] : [];
    }),
  );
  return { epoch, revision, revoked, largestClient: tallies[0].largest };
});

function entriesOf({ state: { epoch, seed }, runs }: Draft): Uint8Array {
  const { input, evaluate } = ideal.suites.vrf;
  const keys = runs.flatMap(({ wallet, first, count }) =>
    Array.from({ length: count }, (_, i) =>
      pseudonymKey(ideal, batchKey(ideal, root, wallet, epoch), first + i),
    ),
  );
  return concat(...keys.map((key) => entryOf(evaluate(key, input(seed)).token)));
}

const sealed = memo((draft: Draft) => {
  const { seed, level } = draft.state;
  const ribbon = planLayer(LAYER_CAPACITY, RATE, level);
  const entries = new Entries(ribbon.bits);
  finish(entries.add(entriesOf(draft)));
  let draws = 0;
  const random = (length: number) =>
    term("free slots", Math.max(length, 16), seed, length, draws++).subarray(0, length);
  const { layer, body } = finish(sealLayer(ideal, ribbon, entries, random));
  return { ...layer, seed, body };
});

function bodyOf(top: Draft, base: readonly Draft[], encoding: Bounds["encoding"]) {
  if (encoding?.encoder !== "layered") {
    const shape = must(planShape(top.state.capacity, { encoder: "compact", ...encoding, rate: RATE }));
    return encode(shape, entriesOf(top), ideal);
  }
  const layers = [top, ...base.toReversed()].map((draft) => sealed(draft));
  return { layout: stack(layers[0], layers.slice(1)), body: concat(...layers.map(({ body }) => body)) };
}

/** The signed list of a draft, on top of a base that is given from the bottom up. */
export const listOf = memo(
  (top: Draft, base: readonly Draft[], sequence: number, encoding: Bounds["encoding"]) => {
    const { epoch, seed } = top.state;
    const { layout, body } = bodyOf(top, base, encoding);
    const header = signHeader(ideal, signer, { suite: "vrf", epoch, sequence, seed, rate: RATE, ...layout });
    return must(decodeList(ideal, trust, concat(preamble(header), body)));
  },
);
