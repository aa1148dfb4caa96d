/** Whether this is the long run, `npm run check:deep`. */
export const DEEP = process.env.LARA_DEEP === "1";

/** The seed of every random choice that a test makes. */
export const SEED = Number(process.env.LARA_SEED ?? 2505_12968);

/** `quick` under `npm test`, and `deep` under `npm run check:deep`. */
export const scaled = (quick: number, deep: number = 20 * quick): number => (DEEP ? deep : quick);
