// Where the services left the model.
import { SEED } from "../../support/depth.ts";
import { describeTrace } from "../quint.ts";

/** A path such as "ca.epoch", and what stands there on each side. */
export interface Difference {
  readonly field: string;
  readonly model: unknown;
  readonly services: unknown;
}

/** Every leaf at which two values differ. */
export function differences(model, services, field = ""): Difference[] {
  if (typeof model !== "object" || typeof services !== "object") {
    return model === services ? [] : [{ field, model, services }];
  }
  return [...new Set([...Object.keys(model), ...Object.keys(services)])].flatMap((key) =>
    differences(model[key], services[key], field ? `${field}.${key}` : key),
  );
}

export class Mismatch extends Error {
  /** The place in the trace of the move after which they differ. */
  readonly step: number;
  readonly differences: readonly Difference[];

  constructor(trace, step: number, found: readonly Difference[]) {
    const lines = found.map(
      ({ field, model, services }) => `${field}: ${JSON.stringify(services)}, not ${JSON.stringify(model)}`,
    );
    super(
      [
        `the services left the model, with LARA_SEED=${SEED}:`,
        describeTrace(trace.slice(0, step + 1)),
        ...lines,
      ].join("\n"),
    );
    this.step = step;
    this.differences = found;
  }
}
