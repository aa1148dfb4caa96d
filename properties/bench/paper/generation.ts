// The time from an order to the signed list, for the 1st, 100th and 1,000th revocation. A point too large
// to measure here is computed from the largest measured one of its kind.
import { createHash, randomBytes } from "node:crypto";
import { SUITES, type SuiteName } from "../../../src/crypto/suite.ts";
import { ENTRY_LENGTH } from "../../../src/list/entry.ts";
import { paperTokens } from "../baseline.ts";
import { createCa, namesOf, serveCa } from "../deployment.ts";
import type { Experiment, Lab } from "../lab.ts";
import { sealed, shapeFor } from "../lists.ts";
import { elapsed, type Row } from "../measure.ts";

const REVOCATIONS = [1, 100, 1000];
const PSEUDONYMS = [50, 500, 5000, 50_000];

/** The paper's setting for the other schemes: slots of a minute in an epoch of a month. */
const SLOTS = 30 * 24 * 60;

/** Times the `nth` revocation through a running CA with a single Bloom filter, as in the paper. */
async function revoke(lab: Lab, suite: SuiteName, nth: number, pseudonyms: number) {
  const [last, next, ...earlier] = namesOf("client", nth + 1);
  const dir = await createCa(lab, [last, next, ...earlier], pseudonyms, { suite, encoder: "bloom" });
  const cold = await serveCa(lab, dir, { standby: 0 });
  // Without precomputation, the nth list is built from nothing, whenever the others were revoked.
  const scratch = (await cold.timeRevocation(...earlier, last)).signed;
  await cold.stop();

  const warm = await serveCa(lab, dir, { standby: 1 });
  await warm.rested();
  const precomputed = (await warm.timeRevocation(next)).signed;
  await warm.stop();
  return { scratch, precomputed };
}

async function lara(lab: Lab, suite: SuiteName): Promise<Row[]> {
  const most = lab.sizes.revokedTokens / (suite === "vrf" ? 1 : 50);
  const rows: Row[] = [];
  let largest = { tokens: 0, scratch: 0 };
  for (const pseudonyms of PSEUDONYMS) {
    let precomputed = 0;
    for (const nth of REVOCATIONS) {
      const tokens = nth * pseudonyms;
      const measured = nth === 1 || tokens <= most;
      let scratch = (largest.scratch * tokens) / largest.tokens;
      if (measured) ({ scratch, precomputed } = await revoke(lab, suite, nth, pseudonyms));
      if (measured && tokens > largest.tokens) largest = { tokens, scratch };

      const point = { nth, pseudonyms, basis: measured ? "measured" : "computed" };
      rows.push(
        { scheme: suite, ...point, seconds: scratch },
        { scheme: `${suite}, precomputed`, ...point, seconds: precomputed },
      );
    }
  }
  return rows;
}

type Tokens = (count: number, each: (token: Uint8Array) => void) => void;

const hashChain: Tokens = (count, each) => {
  let link = randomBytes(32);
  for (let i = 0; i < count; i++) {
    link = createHash("sha256").update(link).digest();
    each(link);
  }
};

/**
 * Not the authors' code, but the work for one revocation as we read the paper's description of it. Both
 * add the new client to the list that they have, so neither slows down with the number revoked.
 */
const RECONSTRUCTIONS: Record<string, { count(pseudonyms: number): number; tokens: Tokens }> = {
  // A hash for each pseudonym, of which a client needs one for each slot at least.
  "Haas et al. (reconstruction)": { count: (pseudonyms) => Math.max(pseudonyms, SLOTS), tokens: hashChain },
  // log2(epoch / slot) values for each pseudonym, each taken to be a hashed signature.
  "RRP (reconstruction)": {
    count: (pseudonyms) => pseudonyms * Math.ceil(Math.log2(SLOTS)),
    tokens: paperTokens,
  },
};

async function others(lab: Lab): Promise<Row[]> {
  const rows: Row[] = [];
  for (const [scheme, { count, tokens }] of Object.entries(RECONSTRUCTIONS)) {
    for (const pseudonyms of PSEUDONYMS) {
      const made = Math.min(count(pseudonyms), lab.sizes.revokedTokens / 50);
      const taken = await elapsed(() => {
        const entries = new Uint8Array(ENTRY_LENGTH * made);
        let index = 0;
        tokens(made, (token) => entries.set(token.subarray(0, ENTRY_LENGTH), ENTRY_LENGTH * index++));
        sealed(shapeFor(made, { encoder: "bloom", rate: 1e-6 }), entries);
      });
      for (const nth of REVOCATIONS) {
        const basis = nth === 1 && made === count(pseudonyms) ? "measured" : "computed";
        rows.push({ scheme, nth, pseudonyms, basis, seconds: (taken * count(pseudonyms)) / made });
      }
    }
  }
  return rows;
}

export const generation: Experiment = async (lab) => {
  const rows: Row[] = [];
  for (const suite of SUITES) rows.push(...(await lara(lab, suite)));
  return [...rows, ...(await others(lab))];
};
