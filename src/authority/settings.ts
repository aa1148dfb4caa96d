import * as Result from "effect/Result";
import { BadInput } from "../base/errors.ts";
import { SUITES, type SuiteName } from "../crypto/suite.ts";
import type { ListSettings } from "../list/encoder.ts";
import { DEFAULT_LIST_SETTINGS, planShape } from "../list/encoders.ts";

/** What is chosen when a CA is created. */
export interface Settings extends ListSettings {
  /** The token suite. */
  readonly suite: SuiteName;
  /** The most pseudonyms that renewals may bring one client to, in one epoch. */
  readonly quota: number;
}

/** Settings, any of which may be left to its default. */
export type SettingsInput = { readonly [Key in keyof Settings]?: Settings[Key] | undefined };

const MAX_QUOTA = 100_000_000;

/** Fills in the defaults, and refuses anything out of range. */
export function settingsOf(input: SettingsInput): Result.Result<Settings, BadInput> {
  const { suite = "vrf", quota = 100_000, hashes, levels, factor, segmentBytes } = input;
  const { encoder = DEFAULT_LIST_SETTINGS.encoder, rate = DEFAULT_LIST_SETTINGS.rate } = input;
  const settings = { suite, quota, encoder, rate, hashes, levels, factor, segmentBytes };
  const refuse = (message: string): Result.Result<never, BadInput> => Result.fail(new BadInput({ message }));

  if (!SUITES.includes(suite)) return refuse(`the suite must be one of ${SUITES.join(", ")}`);
  if (!Number.isInteger(quota) || quota < 1 || quota > MAX_QUOTA) {
    return refuse(`the quota must be a whole number from 1 to ${MAX_QUOTA}`);
  }
  // Settings too wasteful for a modest list would leave a CA that cannot publish its revocations.
  const shape = planShape(1 << 20, settings);
  return Result.isFailure(shape) ? refuse(shape.failure.message) : Result.succeed(settings);
}

/** The settings that can change after a CA is created. */
export type SettingsChange = Omit<SettingsInput, "suite">;

/** Settings with some changed. A new encoder keeps none of the old one's parameters. */
export function changeSettings(current: Settings, change: SettingsChange): Result.Result<Settings, BadInput> {
  const { suite, quota, rate } = current;
  const kept = (change.encoder ?? current.encoder) === current.encoder ? current : { quota, rate };
  const given = Object.entries(change).filter(([, value]) => value !== undefined);
  return settingsOf({ ...kept, ...Object.fromEntries(given), suite });
}
