// Repeats a trace of the model on the real services, and compares the two after every step.
import { expect } from "vitest";
import { SEED } from "../../support/depth.ts";
import { tempDir } from "../../support/temp.ts";
import { describeTrace } from "../quint.ts";
import { nameOf } from "./pseudonyms.ts";
import { makeSystem } from "./system.ts";

const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));
const ascending = (numbers: number[]) => numbers.toSorted((a, b) => a - b);

/** The part of the model's state that can be observed in the services. */
function project({ ca, clients, verifiers, nonces, sightings, admissions }) {
  const issued = {};
  // The CA forgets the batches of past epochs.
  for (const { owner, epoch } of ca.issued.filter(({ epoch }) => epoch >= ca.epoch)) {
    issued[`${owner}/${epoch}`] = (issued[`${owner}/${epoch}`] ?? 0) + 1;
  }
  const { epoch, revision, seedsDrawn, revokedIn, orders } = ca;
  return {
    ca: {
      ...{ epoch, revision, seedsDrawn, revokedIn, orders, issued },
      signed: ca.signed.length,
      standby: ca.standby.length,
      building: ca.building.tag,
    },
    lists: ca.signed
      .filter(({ sequence }) => ca.published.includes(sequence))
      .map(({ tokens, falsePositives, ...header }) => ({
        ...header,
        tokens: tokens.length,
        holds: [...new Set([...tokens, ...falsePositives].map(({ key }) => nameOf(key)))].sort(),
      })),
    clients: mapValues(clients, ({ phase, revoked, holdings }) => ({ phase, revoked, holdings })),
    verifiers: mapValues(verifiers, ({ serving, watermark }) => ({ serving, watermark })),
    nonces,
    sightings: sightings.map(({ token, ...sighting }) => ({ ...sighting, pseudonym: nameOf(token.key) })),
    admissions: admissions.map(({ request, shown: { token } }) => ({
      ...request,
      owner: token.key.owner,
      epoch: token.key.epoch,
    })),
  };
}

/** Throws at the first difference, with the moves that led to it. The difference is the error's cause. */
export async function conform(trace, encoder: string, deviation = {}): Promise<void> {
  const system = await makeSystem(tempDir(), encoder, deviation);
  let taken = 0;
  try {
    for (const { move, outcome, w } of trace) {
      taken++;
      expect((await system.moves[move.tag](move.value)) ?? "done", "the outcome").toBe(outcome);
      expect(await system.observe(), "the state").toEqual(project(w));
    }
    const open = mapValues(trace.at(-1).w.verifiers, ({ openNonces }) => ascending(openNonces));
    expect(await system.openNonces(), "the open nonces").toEqual(open);
  } catch (cause) {
    const moves = describeTrace(trace.slice(0, taken));
    throw new Error(`the services left the model, with LARA_SEED=${SEED}, at the end of:\n${moves}`, {
      cause,
    });
  } finally {
    await system.close();
  }
}
