// Each command acts on the model and on the real services. Their outcomes, and then their states, must agree.
import * as Effect from "effect/Effect";
import fc from "fast-check";
import { expect } from "vitest";
import { toHex } from "../../../src/base/bytes.ts";
import { statusOf } from "../../../src/client/enrolment.ts";
import { intercepted, intrude } from "./link.ts";
import { Model, VERIFIERS } from "./model.ts";
import { type Ca, type Faults, onStage, outcome, type Post, type Setting, type Stage } from "./stage.ts";

interface Real {
  readonly stage: Stage;
  ca: Ca;
  readonly posts: Record<string, Post>;
  /** Every list published, in order. */
  readonly lists: Array<Effect.Success<Ca["list"]>>;
  readonly copies: Uint8Array[];
  readonly pseudonyms: Set<string>;
  readonly outcomes: string[];
}

export type Command = fc.AsyncCommand<Model, Real>;

const agree = Effect.fnUntraced(function* (model: Model, real: Real) {
  expect(yield* real.ca.does(({ status }) => status)).toMatchObject({
    epoch: model.epoch,
    clients: model.wallets.size,
    revoked: model.revoked.length,
    pending: false,
    list: { sequence: model.lists.length, epoch: model.epoch, tokens: model.tokens() },
  });
  if (real.lists.length < model.lists.length) {
    const list = yield* real.ca.list;
    expect(real.lists.map(({ header }) => toHex(header.seed))).not.toContain(toHex(list.header.seed));
    real.lists.push(list);
  }
  for (const name of VERIFIERS) {
    expect((yield* real.posts[name].current)?.sequence).toBe(model.serving.get(name)?.sequence);
  }
  for (const [name, { revoked, epochs }] of model.wallets) {
    expect(statusOf(yield* real.stage.client(name).wallet)).toMatchObject({ revoked, epochs });
  }
});

/** Makes commands from `act`, which returns the model's outcome and the real effect. */
const command =
  <Arguments extends unknown[]>(
    name: string,
    act: (model: Model, real: Real, ...args: Arguments) => readonly [string, Effect.Effect<unknown, unknown>],
    possible: (model: Readonly<Model>, ...args: NoInfer<Arguments>) => boolean = () => true,
  ) =>
  (...args: Arguments): Command => ({
    toString: () => `${name}(${args.join(", ")})`,
    check: (model) => possible(model, ...args),
    async run(model, real) {
      const [expected, effect] = act(model, real, ...args);
      expect(await Effect.runPromise(outcome(effect)), name).toBe(expected);
      real.outcomes.push(expected);
      await Effect.runPromise(agree(model, real));
    },
  });

const enrolled = (model: Readonly<Model>, client: string, ..._rest: unknown[]) => model.wallets.has(client);

/** The element `age` places from the end, or the first. */
const back = <A>(all: readonly A[], age: number): A => all[Math.max(0, all.length - 1 - age)];

export const commands = {
  enrol: command("enrol", (model, { stage, ca }, client: string, want: number) => [
    model.enrol(client, want),
    stage.client(client).enrol(ca, want),
  ]),
  renew: command(
    "renew",
    (model, { stage, ca }, client: string, want: number) => [
      model.renew(client, want),
      stage.client(client).renew(ca, want),
    ],
    enrolled,
  ),
  revoke: command("revoke", (model, { ca }, client: string) => [
    model.revoke(client),
    ca.does(({ revoke }) => revoke([client])),
  ]),
  publish: command("publish", (model, { ca }) => [model.publish(), ca.does(({ publish }) => publish())]),
  rollover: command("rollover", (model, { ca }) => [model.rollover(), ca.does(({ rollover }) => rollover)]),
  rotate: command("rotate", (model, { ca }) => [model.rotate(), ca.does(({ rotate }) => rotate)]),
  awaitStandby: command("awaitStandby", (_model, { ca }) => ["ok", ca.warm]),

  restartCa: command("restartCa", (_model, real) => [
    "ok",
    Effect.gen(function* () {
      yield* real.ca.stop;
      real.ca = yield* real.stage.startCa("ca");
    }),
  ]),

  restartVerifier: command("restartVerifier", (model, { stage, posts }, name: string) => [
    model.restart(name),
    Effect.map(stage.startVerifier(name), (post) => Object.assign(posts, { [name]: post })),
  ]),

  install: command("install", (model, { posts, lists }, name: string, age: number) => [
    model.install(name, back(model.lists, age)),
    posts[name].install(back(lists, age).file),
  ]),

  shiftClock: command("shiftClock", (model, { stage }, party: string, by: number) => {
    for (const clocks of [model.clocks, stage.clocks]) clocks[party] = (clocks[party] ?? 0) + by;
    return ["ok", Effect.void];
  }),

  authenticate: command(
    "authenticate",
    (model, { stage, ca, posts, copies, pseudonyms }, client: string, name: string) => [
      model.authenticate(client, name, true),
      Effect.gen(function* () {
        const pseudonym = yield* stage.client(client).authenticate(posts[name], (link) => ({
          ...link,
          present(presentation) {
            copies.push(presentation);
            return link.present(presentation);
          },
        }));
        expect(pseudonyms).not.toContain(pseudonym);
        pseudonyms.add(pseudonym);
        expect(yield* ca.does(({ trace }) => trace(pseudonym))).toMatchObject({ name: client });
      }),
    ],
    enrolled,
  ),

  intercept: command(
    "intercept",
    (model, { stage, posts, copies }, client: string, name: string) => [
      model.authenticate(client, name, false),
      stage.client(client).authenticate(
        posts[name],
        intercepted((presentation) => copies.push(presentation)),
      ),
    ],
    enrolled,
  ),

  replay: command(
    "replay",
    (model, { posts, copies }, name: string, age: number) => [
      model.replay(back(model.copies, age), name),
      posts[name].admit(back(copies, age)),
    ],
    (model) => model.copies.length > 0,
  ),

  /** A client skips its audit, and shows a pseudonym of the epoch `ahead` of the verifier's. */
  intrude: command(
    "intrude",
    (model, { stage, posts }, client: string, name: string, ahead: number) => {
      const epoch = (model.serving.get(name)?.epoch ?? model.epoch) + ahead;
      return [
        model.intrude(client, epoch, name),
        Effect.flatMap(stage.client(client).wallet, ({ credentials }) =>
          intrude(posts[name], credentials.batches.filter((batch) => batch.epoch === epoch)[0]),
        ),
      ];
    },
    (model, client, name, ahead) =>
      !!model.held(client, (model.serving.get(name)?.epoch ?? model.epoch) + ahead)?.remaining,
  ),
};

/** Runs commands against a new system, and returns the outcome of each that could run. */
export const play = (setting: Setting, script: Iterable<Command>, faults: Faults = {}): Promise<string[]> =>
  onStage(setting, faults, async (stage) => {
    const ca = await Effect.runPromise(stage.startCa("ca"));
    const posts = await Effect.runPromise(
      Effect.all(Object.fromEntries(VERIFIERS.map((name) => [name, stage.startVerifier(name)]))),
    );
    const lists = [await Effect.runPromise(ca.list)];
    const real: Real = { stage, ca, posts, lists, copies: [], pseudonyms: new Set(), outcomes: [] };
    await fc.asyncModelRun(() => ({ model: new Model(setting.clocks), real }), script);
    return real.outcomes;
  });
