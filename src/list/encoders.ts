import { type Checked, checked, ensure } from "../base/invalid.ts";
import { type BloomShape, bloom } from "./bloom.ts";
import { type CompactShape, compact } from "./compact.ts";
import {
  ENCODERS,
  type Encoder,
  type EncoderName,
  type ListSettings,
  MAX_BODY_LENGTH,
  RANGES,
} from "./encoder.ts";
import { type HbfaShape, hbfa } from "./hbfa.ts";
import { type LayeredShape, layered } from "./layered.ts";
import { type RedactableShape, redactable } from "./redactable.ts";

/** The parameters of a list, tagged with its encoder. */
export type Shape = BloomShape | HbfaShape | RedactableShape | CompactShape | LayeredShape;

/** Each encoder by name. Give one only shapes that bear its name. */
export const encoders: Readonly<Record<EncoderName, Encoder<Shape>>> = {
  bloom,
  hbfa,
  redactable,
  compact,
  layered,
};

/** What a CA uses unless told otherwise. */
export const DEFAULT_LIST_SETTINGS: ListSettings = { encoder: "compact", rate: 1e-6 };

const APPLIES_TO: Readonly<Record<Exclude<keyof typeof RANGES, "rate">, readonly EncoderName[]>> = {
  hashes: ["bloom", "hbfa", "redactable"],
  levels: ["hbfa"],
  factor: ["hbfa"],
  segmentBytes: ["redactable"],
};

/** The shape of a list for `capacity` entries. Refuses settings out of range, and a list too large. */
export const planShape = (capacity: number, settings: ListSettings): Checked<Shape> =>
  checked(() => {
    const { encoder, rate } = settings;
    const [lowest, highest] = RANGES.rate;
    ensure(ENCODERS.includes(encoder), "malformed", `the encoder must be one of ${ENCODERS.join(", ")}`);
    ensure(
      rate >= lowest && rate <= highest,
      "malformed",
      `the false-positive rate must be from ${lowest} to ${highest}`,
    );
    for (const name of ["hashes", "levels", "factor", "segmentBytes"] as const) {
      const value = settings[name];
      if (value === undefined) continue;
      const [min, max] = RANGES[name];
      ensure(
        APPLIES_TO[name].includes(encoder),
        "malformed",
        `the ${encoder} encoder has no ${name} setting`,
      );
      ensure(
        Number.isInteger(value) && value >= min && value <= max,
        "malformed",
        `${name} must be a whole number from ${min} to ${max}`,
      );
    }
    const shape = encoders[encoder].plan(capacity, settings);
    ensure(
      encoders[encoder].size(shape, capacity) <= MAX_BODY_LENGTH,
      "malformed",
      `a list for ${capacity} tokens with these settings would exceed ${MAX_BODY_LENGTH} bytes`,
    );
    return shape;
  });
