// What the orders about clients have in common.
import * as Effect from "effect/Effect";
import { BadInput } from "../../base/errors.ts";
import type { Command } from "../../protocol/authority.ts";
import { type Name, parseName } from "../../protocol/name.ts";
import type { Rehearsal } from "../administration.ts";
import { Database } from "../storage/database.ts";
import { rehearse, type Step, store } from "../storage/registry.ts";

/** One name or more, as they were typed. */
export const namesOf = (typed: readonly string[]): Effect.Effect<Name[], BadInput> =>
  typed.length === 0
    ? Effect.fail(new BadInput({ message: "no client was named" }))
    : Effect.forEach(typed, (name) => Effect.fromResult(parseName(name)));

/** Takes a step and logs it, in one transaction. A dry run decides alike, but stores and logs nothing. */
export const carryOut = Effect.fnUntraced(function* <C extends Command, E>(
  command: C,
  { dryRun }: Rehearsal,
  log: (step: Step<C>) => Effect.Effect<unknown, E, Database>,
) {
  const { run, transaction } = yield* Database;
  if (dryRun) return yield* run(rehearse(command));
  return yield* transaction(Effect.tap(rehearse(command), (step) => Effect.andThen(store(step), log(step))));
});
