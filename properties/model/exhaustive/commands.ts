// The CA's machine under an administrator whose commands are killed at any point and run again, and under
// everyone who holds an invitation. Lists play no part, so this is a system of its own.
import * as Result from "effect/Result";
import * as Authority from "../../../src/protocol/authority.ts";
import type { Name } from "../../../src/protocol/name.ts";
import { term } from "./ideal.ts";
import { including, memo, shapeOf } from "./intern.ts";
import type { Move, System } from "./search.ts";
import { NOW, trust } from "./world.ts";

export const ALICE = "alice" as Name;

/** The size of every invitation. Each is capped. */
export const SIZE = 2;

export type Task =
  "rollover" | "rotate" | "invite" | "invite again" | "withdraw" | "revoke" | "revoke wallet";

export interface Plan {
  /** Each is run once to its end, in any order. */
  readonly tasks: readonly Task[];
  readonly kills: number;
  /** Identities that try every code that was written down, again and again, and that renew. */
  readonly applicants: readonly string[];
}

export interface Office {
  readonly registry: Authority.Registry;
  readonly left: readonly Task[];
  readonly kills: number;
  /** The task in hand, the steps of it that this run has taken, and the CA's last reply. */
  readonly running?: { readonly task: Task; readonly at: number; readonly reply?: unknown };
  /** Each run draws a new code or key. */
  readonly draws: number;
  /** The codes that reached a file. */
  readonly written: readonly string[];
  /** Those that were written before a withdrawal that has been reported. */
  readonly withdrawn: readonly string[];
  /** The codes that have enrolled a wallet. */
  readonly used: readonly string[];
  /** The wallets whose revocation has been reported. */
  readonly barred: readonly string[];
}

export type Fact =
  | { readonly _tag: "Reported"; readonly task: Task; readonly reply: unknown; readonly after: Office }
  | { readonly _tag: "Granted"; readonly wallet: string; readonly code?: string; readonly enrolled: boolean }
  | { readonly _tag: "Refused"; readonly why: string };

/** A step of a command: a transaction at the CA, or something that the administrator's program does. */
type Step = ((office: Office) => Authority.Command) | "write" | "report";

const codeOf = ({ draws }: Office): string => `code ${draws}`;

const inviting = (terms: object): Step[] => [
  (office) => {
    const offer = { digest: codeOf(office), expires: NOW, pseudonyms: SIZE, capped: true, delivered: false };
    return { _tag: "Invite", invitees: [[ALICE, offer]], now: NOW, ...terms };
  },
  "write",
  () => ({ _tag: "Deliver", names: [ALICE] }),
  "report",
];

/** What each command of the administrator does, in order. The wallet that is revoked is the first applicant's. */
const STEPS: Record<Task, readonly Step[]> = {
  rollover: [
    () => ({ _tag: "Rollover" }),
    "report",
    ({ registry }) => ({ _tag: "Confirm", epoch: registry.epoch }),
  ],
  rotate: [({ draws }) => ({ _tag: "Rotate", publicKey: term("key", 32, draws) }), "report"],
  invite: inviting({ onlyNew: true }),
  "invite again": inviting({ again: true }),
  withdraw: [() => ({ _tag: "Withdraw", names: [ALICE] }), "report"],
  revoke: [() => ({ _tag: "Revoke", names: [ALICE] }), "report"],
  "revoke wallet": [() => ({ _tag: "Revoke", names: [], wallets: ["laptop"] }), "report"],
};

export function officeOf(plan: Plan, machine: typeof Authority.step): System<Office, Fact> {
  const step = memo(machine) as typeof Authority.step;

  function reported(office: Office, task: Task): Office {
    const victims = { revoke: plan.applicants, "revoke wallet": ["laptop"] }[task] ?? [];
    const withdrawn = task === "withdraw" ? office.written : office.withdrawn;
    return { ...office, withdrawn, barred: including(office.barred, ...victims) };
  }

  function* administer(office: Office): Generator<Move<Office, Fact>> {
    if (!office.running) {
      for (const task of new Set(office.left)) {
        const left = office.left.toSpliced(office.left.indexOf(task), 1);
        const state = { ...office, left, running: { task, at: 0 }, draws: office.draws + 1 };
        yield { label: `the administrator runs "${task}"`, state };
      }
      return;
    }
    const { task, at, reply } = office.running;
    const now = STEPS[task][at];
    const next = (state: Office, heard = reply): Office => ({
      ...state,
      running: at + 1 < STEPS[task].length ? { task, at: at + 1, reply: heard } : undefined,
    });
    const label = `"${task}" takes step ${at + 1}`;

    if (now === "report") {
      const state = next(reported(office, task));
      yield { label, state, fact: { _tag: "Reported", task, reply, after: state } };
    } else if (now === "write") {
      const codes = reply[0].outcome === "skipped" ? [] : [codeOf(office)];
      yield { label, state: next({ ...office, written: including(office.written, ...codes) }) };
    } else {
      const result = step(office.registry, now(office));
      yield Result.isFailure(result)
        ? { label: `${label}, and is refused`, state: { ...office, running: undefined } }
        : { label, state: next({ ...office, registry: result.success[1] }, reply ?? result.success[0]) };
    }

    if (at === 0 || office.kills === 0) return;
    // A command that has reported is not run again.
    const running = STEPS[task].indexOf("report") < at ? undefined : { task, at: 0 };
    yield {
      label: `"${task}" is killed`,
      state: { ...office, running, kills: office.kills - 1, draws: office.draws + 1 },
    };
  }

  function* applications(office: Office): Generator<Move<Office, Fact>> {
    for (const wallet of plan.applicants) {
      for (const code of [...office.written, undefined]) {
        // It says that it has spent all that it may have, and wants more.
        const holdings = [0, 1].map((ahead) => ({
          epoch: office.registry.epoch + ahead,
          next: SIZE,
          end: SIZE,
        }));
        const terms = {
          identity: wallet,
          wallet,
          digest: code,
          holdings,
          want: SIZE + 1,
          quota: 100,
          now: NOW,
        };
        const result = step(office.registry, { _tag: "Apply", ...terms });
        const label = `${wallet} applies with ${code ?? "no code"}`;
        if (Result.isFailure(result)) {
          yield { label, state: office, fact: { _tag: "Refused", why: result.failure.message } };
          continue;
        }
        const [{ enrolled }, registry] = result.success;
        const used = enrolled ? including(office.used, code) : office.used;
        yield {
          label,
          state: { ...office, registry, used },
          fact: { _tag: "Granted", wallet, code, enrolled },
        };
      }
    }
  }

  return {
    initial: {
      registry: { ...Authority.initial, keys: trust.keys },
      left: plan.tasks,
      kills: plan.kills,
      running: undefined,
      draws: 0,
      written: [],
      withdrawn: [],
      used: [],
      barred: [],
    },
    moves: (office) => [...administer(office), ...applications(office)],
    key: shapeOf,
  };
}
