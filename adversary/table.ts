// Every row, in the order of docs/findings.md, and what it takes to pass.
import * as admission from "./attacks/admission.ts";
import * as audit from "./attacks/audit.ts";
import { causedRequests } from "./attacks/caused-requests.ts";
import { falseInvitations } from "./attacks/false-invitations.ts";
import { LAYER_CHECKS } from "./attacks/layers.ts";
import { LIMITS } from "./attacks/limits.ts";
import * as lists from "./attacks/lists.ts";
import { SPLIT_KNOWLEDGE } from "./attacks/split.ts";
import * as twoLists from "./attacks/two-lists.ts";
import { GAME_CONTROLS, GAMES } from "./games/games.ts";
import type { Attack, Cell, Check } from "./row.ts";

const findings = [
  admission.anotherNonce,
  admission.replay,
  ...admission.otherEpoch,
  ...audit.parameters,
  audit.bareWord,
  ...audit.fingerprint,
  audit.falsePositive,
  ...lists.seedTwice,
  admission.laggingVerifier,
  lists.growth,
];

const isVariant = ({ id }: Attack): boolean => /[a-z]$/.test(id);

/** F1 to F10, then their variants, then the further findings. */
export const ATTACKS: readonly Attack[] = [
  ...findings.filter((attack) => !isVariant(attack)),
  ...findings.filter(isVariant),
  admission.rollback,
  admission.certificateAsList,
  twoLists.newListFirst,
  twoLists.oldListFirst,
];

/** The runs that have no counterpart in the paper, by kind. */
export const CHECKS: Readonly<Record<string, readonly Check[]>> = {
  Games: GAMES,
  Controls: [admission.unsafeSuite, ...GAME_CONTROLS],
  Layers: LAYER_CHECKS,
  "Split knowledge": SPLIT_KNOWLEDGE,
  Limits: [...LIMITS, causedRequests, falseInvitations],
};

/** An attack's two cells. */
export interface Result {
  readonly asPublished: Cell;
  readonly product: Cell;
  /** Why the row fails, if it does. */
  readonly failure: string | undefined;
}

/** Variants often differ only on the paper's side, and then share one run against the product. */
const runs = new Map<Attack["product"], Promise<Cell>>();

/** Runs an attack on both sides. */
export async function play(attack: Attack, scale = 1): Promise<Result> {
  const asPublished = attack.asPublished(scale);
  const run = runs.get(attack.product) ?? attack.product(scale);
  runs.set(attack.product, run);
  const product = await run;

  let failure: string | undefined;
  if (asPublished.outcome !== attack.expected)
    failure = `as published it is ${asPublished.outcome}, not ${attack.expected}`;
  if (product.outcome === "broken") failure = `it beats the product: ${product.detail}`;
  return { asPublished, product, failure };
}
