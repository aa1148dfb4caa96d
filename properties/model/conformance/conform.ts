// Repeats a trace of the model on the real services, and compares the two after every step.
import { tempDir } from "../../support/temp.ts";
import { describeTrace } from "../quint.ts";
import { differences, Mismatch } from "./mismatch.ts";
import { nameOf } from "./pseudonyms.ts";
import { makeSystem } from "./system.ts";

const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));
const ascending = (numbers: number[]) => numbers.toSorted((a, b) => a - b);
const revisions = (revocations) =>
  Object.fromEntries(revocations.map(({ name, revision }) => [name, revision]));

function projectAuthority({ ca, issued: pseudonyms }) {
  const issued = {};
  // The CA forgets the batches of past epochs.
  for (const { wallet, epoch } of pseudonyms.filter(({ epoch }) => epoch >= ca.epoch)) {
    issued[`${wallet}/${epoch}`] = (issued[`${wallet}/${epoch}`] ?? 0) + 1;
  }
  const { epoch, unconfirmed, revision, seedsDrawn } = ca;
  const drafts = (job: string): number => ca.drafts.filter((draft) => draft.job === job).length;
  return {
    ...{ epoch, unconfirmed, revision, seedsDrawn, issued },
    keyEpochs: ascending(ca.keyEpochs),
    invited: Object.fromEntries(ca.invitations.map(({ client }) => [client, true])),
    owners: Object.fromEntries(ca.enrolments.map(({ wallet, invitation }) => [wallet, invitation.client])),
    revokedClients: revisions(ca.revokedClients),
    revokedWallets: revisions(ca.revokedWallets),
    orders: ca.orders.toSorted((a, b) => a.number - b.number),
    signed: ca.signed.length,
    standby: drafts("standby"),
    building: drafts("list") > 0 ? "Built" : ca.publishable.length > 0 ? "Signed" : "Idle",
  };
}

function projectLists({ ca, contents }, falsePositives) {
  const keysOf = ({ seed, revision }): string[] =>
    contents.find(([layer]) => layer.seed === seed && layer.revision === revision)[1].map(nameOf);
  const unlucky = ({ seed }): string[] =>
    falsePositives.filter((token) => token.seed === seed).map(({ key }) => nameOf(key));
  return ca.signed
    .filter(({ sequence }) => ca.published.includes(sequence))
    .map(({ layers, ...header }) => ({
      ...header,
      tokens: new Set(layers.flatMap(keysOf)).size,
      holds: Object.fromEntries(
        layers.map((layer) => [
          layer.seed,
          [...new Set([...keysOf(layer), ...unlucky(layer)])].sort().join(" "),
        ]),
      ),
    }));
}

/** The part of the model's state that can be observed in the services. */
const project = (w, falsePositives) => ({
  ca: projectAuthority(w),
  lists: projectLists(w, falsePositives),
  wallets: mapValues(w.wallets, ({ holdings, epoch, revoked }) => ({
    epoch,
    revoked,
    holdings: Object.fromEntries(Object.entries(holdings).filter(([held]) => Number(held) >= epoch - 1)),
  })),
  attempts: mapValues(w.attempts, ({ phase }) => phase),
  verifiers: mapValues(w.verifiers, ({ honoured, watermark }) => ({
    honoured: ascending(honoured),
    inForce: ascending(honoured)[0],
    watermark,
  })),
  nonces: w.nonces,
  sightings: w.sightings.map(({ key, ...sighting }) => ({ ...sighting, key: nameOf(key) })),
  strayQueries: 0,
  admissions: w.admissions.map(({ request, shown: { key } }) => ({
    ...request,
    owner: w.ca.enrolments.find(({ wallet }) => wallet === key.wallet)?.invitation.client,
    epoch: key.epoch,
  })),
});

/** Throws a `Mismatch` at the first move after which the two differ. */
export async function conform(trace, encoder: string, deviation = {}): Promise<void> {
  // The model decides on a false positive when a token is first made, and the CA must plant it before that.
  const { falsePositives, verifiers } = trace.at(-1).w;
  const system = await makeSystem(tempDir(), encoder, falsePositives, deviation);
  let step = 0;
  function compare(model, services): void {
    const found = differences(model, services);
    if (found.length > 0) throw new Mismatch(trace, step, found);
  }

  try {
    for (const [i, { move, outcome, w }] of trace.entries()) {
      step = i;
      compare({ outcome }, { outcome: (await system.moves[move.tag](move.value)) ?? "done" });
      compare(project(w, falsePositives), await system.observe());
    }
    const open = mapValues(verifiers, ({ openNonces }) => ascending(openNonces));
    compare({ openNonces: open }, { openNonces: await system.openNonces() });
  } catch (cause) {
    if (cause instanceof Mismatch) throw cause;
    throw new Error(`the replay broke down at the end of:\n${describeTrace(trace.slice(0, step + 1))}`, {
      cause,
    });
  } finally {
    await system.close();
  }
}
