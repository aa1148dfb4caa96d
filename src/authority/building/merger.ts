// The background work of `layered` lists. There is room for one draft of each kind, most urgent first:
//
//   top      the next list's top layer, so that a revocation adds only one client's tokens
//   middle   begun as soon as there is one to replace, and sealed when the merge is due
//   bottom   begun only when the merge is due, since it takes 12 bytes of memory for each token
//
// Each waits while a list is being published or a more urgent draft is at work, unless it is long overdue.
import * as Effect from "effect/Effect";
import * as Exit from "effect/Exit";
import * as Fiber from "effect/Fiber";
import * as Latch from "effect/Latch";
import * as Semaphore from "effect/Semaphore";
import { printable } from "../../base/errors.ts";
import { Turn } from "../../platform/cooperate.ts";
import { baseOf, type Footing, footingOn } from "../../protocol/layers.ts";
import { Observer, silent } from "../observer.ts";
import { Database } from "../storage/database.ts";
import { readHead, readRoll } from "../storage/registry.ts";
import { sameSettings } from "./builder.ts";
import {
  baseFor,
  beginLayer,
  extendDraftLayer,
  type LayerDraft,
  LayerPolicy,
  merge,
  readSurvey,
  type Survey,
} from "./layers.ts";

/** At this pressure a merge stops giving way: the longer it waited, the less time would be left for it. */
const PRESSING = 3;

interface Slot {
  /** Its draft as it was when last at rest. While there is a `job`, the draft is the job's. */
  draft?: LayerDraft | undefined;
  job?: Fiber.Fiber<void, unknown> | undefined;
  pressure: number;
}

/** Whether a draft can become the layer on a footing. One that reaches further back only overlaps. */
const suits = ({ plan, settings }: LayerDraft, survey: Survey, { level, since }: Footing): boolean =>
  plan.epoch === survey.roll.epoch &&
  sameSettings(settings, survey.settings) &&
  plan.level === level &&
  plan.since <= since;

/**
 * Merges layers for as long as the scope lasts. With `ahead` it also builds before it must. Without, it stirs
 * only a while after this process has published a list, so that a command which is about to exit does nothing.
 */
export const makeMerger = Effect.fnUntraced(function* (ahead: boolean) {
  const { run, transaction } = yield* Database;
  const wake = yield* Latch.make(false);
  const inTurn = (yield* Semaphore.make(1)).withPermits(1);
  const slots: Slot[] = [{ pressure: 0 }, { pressure: 0 }, { pressure: 0 }];
  const [top, middle, bottom] = slots;
  let publishing = false;

  /** Has every draft that waits look again. */
  let freed = Latch.makeUnsafe(false);
  function release(): void {
    const waited = freed;
    freed = Latch.makeUnsafe(false);
    waited.openUnsafe();
  }

  const turnOf = (slot: Slot): Effect.Effect<void> =>
    Effect.suspend(() => {
      const behind = publishing || slots.slice(0, slots.indexOf(slot)).some(({ job }) => job);
      const waits = slot.pressure < PRESSING && behind;
      return waits ? Effect.andThen(freed.await, turnOf(slot)) : Effect.void;
    });

  /** Brings a slot's draft up to date, and merges it if that is due. */
  const work = Effect.fnUntraced(function* (slot: Slot, draft: LayerDraft, { roll }: Survey) {
    slot.draft = yield* extendDraftLayer(draft, roll);
    if (slot.pressure < 1) return;
    // What was revoked in the meantime would otherwise be made again for every top until the next merge.
    const final = yield* extendDraftLayer(slot.draft, yield* transaction(readRoll));
    yield* merge(final);
    slot.draft = undefined;
    if (ahead) yield* Effect.logInfo(`the ${slot === bottom ? "bottom" : "middle"} layer is merged`);
  });

  const clear = Effect.fnUntraced(function* (slot: Slot) {
    if (slot.job) yield* Fiber.interrupt(slot.job);
    slot.draft = undefined;
  });

  const tend = Effect.fnUntraced(function* (slot: Slot, survey: Survey, footing: Footing | undefined) {
    const { draft: held } = slot;
    // A merge's footing moves only when the bottom is replaced, and its draft is then too large to be of use.
    const kept =
      footing && held && suits(held, survey, footing) && (slot === top || held.plan.since === footing.since);
    if (!kept) yield* clear(slot);
    if (!footing || slot.job) return;
    if (slot.draft?.plan.revision === survey.roll.revision && slot.pressure < 1) return;

    const draft = slot.draft ?? (yield* beginLayer(survey, footing));
    slot.draft = draft;
    const job = yield* work(slot, draft, survey).pipe(
      Effect.tapError(({ _tag, message }) =>
        _tag === "Superseded"
          ? Effect.void
          : Effect.logWarning(`a layer was not built: ${printable(message)}`),
      ),
      // A revocation may come to wait for the top, so that is urgent work, for workers too.
      Effect.provideService(Turn, slot === top ? Turn.defaultValue() : turnOf(slot)),
      Effect.forkChild,
    );
    slot.job = job;
    job.addObserver((exit) => {
      slot.job = undefined;
      if (Exit.isSuccess(exit)) wake.openUnsafe();
      else slot.draft = undefined;
      release();
    });
  });

  /** Starts and stops drafts to suit the registry. True if any is at work. */
  const round = Effect.gen(function* () {
    if ((yield* run(readHead)).settings.encoder !== "layered") {
      yield* Effect.forEach(slots, clear);
      return false;
    }
    // A merge that ends during the survey may be missing from it, and would be begun again.
    const idle = slots.filter(({ job }) => !job);
    const survey = yield* transaction(readSurvey);
    const policy = yield* LayerPolicy;
    const base = baseOf(survey.layers, survey.roll.epoch);
    bottom.pressure = policy.pressure(base, 0, survey.roll);
    middle.pressure = policy.pressure(base, 1, survey.roll);
    const next = footingOn(yield* baseFor(survey, true));
    const footings = [
      ahead && next.level > 0 ? next : undefined,
      base.length > 1 && (ahead || middle.pressure >= 1) ? footingOn(base.slice(0, 1)) : undefined,
      bottom.pressure >= 1 ? footingOn([]) : undefined,
    ];
    for (const [i, slot] of slots.entries()) {
      const tending = tend(slot, survey, footings[i]);
      if (slot === top) yield* inTurn(Effect.suspend(() => (publishing ? Effect.void : tending)));
      else if (slot.job || idle.includes(slot)) yield* tending;
    }
    return slots.some(({ job }) => job);
  });

  yield* Effect.gen(function* () {
    for (let busy = false; ; ) {
      if (!ahead && !busy) yield* Effect.andThen(wake.await, Effect.sleep("1 second"));
      yield* wake.close;
      busy = yield* Effect.catch(round, ({ message }) =>
        Effect.as(Effect.logWarning(`no layer is being built: ${printable(message)}`), false),
      );
      release();
      if (ahead || busy) yield* Effect.timeoutOption(wake.await, "2 seconds");
    }
  }).pipe(Effect.provideService(Observer, silent), Effect.forkScoped);

  /** The standby top, even if it is being built: it is further on than a new one would be. */
  const takeTop = Effect.fnUntraced(function* (survey: Survey, footing: Footing) {
    if (!top.draft || !suits(top.draft, survey, footing)) yield* clear(top);
    if (top.job) yield* Fiber.await(top.job);
    const { draft } = top;
    top.draft = undefined;
    return draft;
  }, inTurn);

  return {
    /** 1 if the next top layer is ready, or else 0. */
    ready: Effect.sync(() => Number(top.draft !== undefined && !top.job)),

    /** Gives `urgent` a top layer for `footing`, if there is one, and the machine to itself. */
    lend: <A, E, R>(
      survey: Survey,
      footing: Footing,
      urgent: (standby?: LayerDraft) => Effect.Effect<A, E, R>,
    ): Effect.Effect<A, E, R> =>
      Effect.gen(function* () {
        publishing = true;
        return yield* urgent(yield* takeTop(survey, footing));
      }).pipe(
        Effect.ensuring(
          Effect.suspend(() => {
            publishing = false;
            // With `ahead`, the merges go on only when the next top has had its chance to start.
            if (!ahead) release();
            return wake.open;
          }),
        ),
      ),
  };
});
