// What must hold in every reachable state and of every step.
import * as Result from "effect/Result";
import { equal, toHex } from "../../../src/base/bytes.ts";
import { slices } from "../../../src/base/work.ts";
import { pseudonymKey } from "../../../src/crypto/keys.ts";
import { entryOf } from "../../../src/list/entry.ts";
import { layerHolds } from "../../../src/list/layer.ts";
import { inputOf } from "../../../src/list/tokens.ts";
import { queryOf } from "../../../src/protocol/audit.ts";
import * as Client from "../../../src/protocol/client.ts";
import { decodePresentation } from "../../../src/protocol/messages.ts";
import type * as Verifier from "../../../src/protocol/verifier.ts";
import { type Batch, endOf, holdingsOf, type Wallet } from "../../../src/protocol/wallet.ts";
import { must } from "../../support/fixture.ts";
import { ideal, tokenOf } from "./ideal.ts";
import { memo, nameOf } from "./intern.ts";
import { nonceOf } from "./verifier-moves.ts";
import {
  type Bounds,
  type Claim,
  HOSTILE,
  isRevoked,
  type Machines,
  requestTo,
  type Shown,
  type Signed,
  type State,
  trust,
  victimsOf,
} from "./world.ts";

/** An audit of a layered list has a token for each layer. */
const partsOf = memo((tokens: Uint8Array) => Array.from(slices(tokens, 64), (token) => token.slice()));

/** Whether any part of a list holds any of some tokens. It does not rely on the product to join the layers. */
export const holds = memo(({ list }: Signed, tokens: Uint8Array) =>
  partsOf(tokens)
    .map(entryOf)
    .some((entry) => list.layers?.some((layer) => layerHolds(layer, entry)) ?? list.has(entry)),
);

/** Whether a list holds every pseudonym of its epoch that derives from a batch's key, spent or not. */
const covers = memo((signed: Signed, batches: readonly Batch[]) => {
  const { header } = signed.list;
  return batches
    .filter((batch) => batch.epoch === header.epoch)
    .flatMap((batch) => Array.from({ length: endOf(batch) }, (_, i) => pseudonymKey(ideal, batch.key, i)))
    .every((key) => holds(signed, tokenOf(ideal.suites.vrf.publicKey(key), inputOf(ideal, header))));
});

const batchesOf = ({ wallets, grants }: State, name: string) => [
  wallets[name].credentials.batches,
  ...grants.filter(({ client }) => client === name).map(({ grant }) => grant.batches),
];

const keyIn = memo(({ bytes }: Shown) => must(decodePresentation(ideal, bytes)).certificate.publicKey);

const distinct = (values: readonly unknown[]): boolean => new Set(values).size === values.length;

const seedsDiffer = memo(
  (lists: State["lists"], layers: State["layers"]) =>
    distinct(lists.map(({ list }) => toHex(list.header.seed))) &&
    distinct(layers.map(({ state }) => toHex(state.seed))),
);

/** What a client in mid-handshake sends next, and the list that it names. */
const nextOf = memo((machine: Client.State, verifier: string) => {
  if (machine._tag === "Auditing") {
    const listId = machine.header.id;
    return { listId, event: { _tag: "Audit", listId, query: queryOf(machine.audit).bytes } as const };
  }
  if (machine._tag !== "Presenting") return undefined;
  const { presentation } = machine;
  const event = { _tag: "Present", presentation, request: requestTo(verifier) } as const;
  return { listId: must(decodePresentation(ideal, presentation)).listId, event };
});

/** Whether an attempt that nothing disturbs is admitted. */
function getsIn(machines: Machines, held: Wallet, verifier: Verifier.State): boolean {
  const request = requestTo("undisturbed");
  const ask = (event: Verifier.Event) => Result.getOrUndefined(machines.verifier(verifier, event))?.[0];
  let wallet = held;
  let state = Client.start(trust, request, 0);
  const challenge = ask({ _tag: "Challenge", nonce: nonceOf("undisturbed") }) as Uint8Array;
  state = machines.client(state, { _tag: "Challenged", challenge });

  while (state._tag === "Spending" || state._tag === "Auditing") {
    if (state._tag === "Auditing") {
      const answer = ask({ _tag: "Audit", listId: state.header.id, query: queryOf(state.audit).bytes });
      state = machines.client(state, { _tag: "Answered", answer: answer as Uint8Array });
      continue;
    }
    const spent = machines.spend(wallet, state.header.epoch);
    if (Result.isFailure(spent)) return false;
    wallet = spent.success[1];
    state = machines.client(state, { _tag: "Spent", pseudonym: spent.success[0] });
  }
  if (state._tag !== "Presenting") return false;
  const candidate = ask({ _tag: "Present", presentation: state.presentation, request }) as Verifier.Candidate;
  return candidate !== undefined && ask({ _tag: "Redeemed", candidate, fresh: true }) !== undefined;
}

export function invariantsOf(bounds: Bounds, machines: Machines) {
  const served = memo((wallet: Wallet, verifier: Verifier.State) => {
    if (verifier._tag !== "Serving") return true;
    const holding = holdingsOf(wallet).find(({ epoch }) => epoch === verifier.list.header.epoch);
    const needed = bounds.falsePositives ? 2 : 1;
    return !holding || holding.end - holding.next < needed || getsIn(machines, wallet, verifier);
  });

  return {
    /** The adversary's two ways to link fail: no key or token recurs, and no list holds a token presented. */
    theorem1: {
      state({ attempts, lists }) {
        const exposed = attempts.flatMap((attempt) => attempt.exposed);
        const presented = exposed.filter(({ shown }) => shown);
        return (
          distinct([
            ...exposed.flatMap(({ token }) => partsOf(token)),
            ...presented.map(({ shown }) => keyIn(shown as Shown)),
          ]) && presented.every(({ token }) => !lists.some((list) => holds(list, token)))
        );
      },
    },

    /** No client discloses a pseudonym under a list that was made after its revocation. */
    theorem2: { step: (fact) => fact._tag !== "Disclosed" || !fact.under.revokes.includes(fact.client) },

    /** Nor does an attempt that has audited such a list go on to disclose one under an older list. */
    noDowngrade: {
      state: ({ attempts, lists }) =>
        attempts.every(({ client, exposed }) => {
          // A false positive is in a list that does not revoke the client, and a later list may name its layer.
          const recognised = exposed.findIndex(({ token }) => {
            const holding = lists.filter((list) => holds(list, token));
            return holding.length > 0 && holding.every(({ revokes }) => revokes.includes(client));
          });
          return recognised < 0 || exposed.slice(recognised).every(({ shown }) => !shown);
        }),
    },

    /** Once its request has left, an attempt audits nothing more (N4). */
    noAuditAfterRequest: {
      state: ({ attempts }) =>
        attempts.every(({ exposed }) => exposed.slice(0, -1).every(({ shown }) => !shown)),
    },

    /** From the list that acknowledges a revocation on, every list holds all that the client was granted (F9). */
    lemma1: {
      state: (state) =>
        state.orders.every((order, i) => {
          if (order._tag !== "Acknowledged") return true;
          const held = victimsOf(bounds, bounds.orders[i]).flatMap((client) => batchesOf(state, client));
          return state.lists
            .slice(state.lists.findLastIndex(({ mark }) => mark.sequence === order.sequence))
            .every((list) => held.every((batches) => covers(list, batches)));
        }),
    },

    /** A client discloses a pseudonym only if the list that it was served lacks its token. */
    lemma2: { step: (fact) => fact._tag !== "Disclosed" || !holds(fact.under, fact.token) },

    /** Once a list that revokes a client is in force at a verifier, it never admits that client. */
    revocationSound: {
      step: (fact, { posts }) =>
        fact._tag !== "Admitted" || !posts[fact.verifier].barred.includes(fact.shown.client),
    },

    /** A verifier takes a list exactly if the CA signed it no earlier than the last that it took. */
    listsInOrder: {
      step: (fact, { posts }) =>
        fact._tag !== "Offered" || fact.taken === fact.list >= posts[fact.verifier].newest,
    },

    /** A handshake can go on under any list that its verifier has not retired. */
    graceIsKept: {
      state: ({ attempts, posts, lists }) =>
        attempts.every(({ verifier = HOSTILE, machine }) => {
          const next = machine && verifier !== HOSTILE && nextOf(machine, verifier);
          if (!next || !posts[verifier].honoured.some((i) => equal(lists[i].list.header.id, next.listId)))
            return true;
          return Result.isSuccess(machines.verifier(posts[verifier].machine, next.event));
        }),
    },

    /** A nonce admits once, and a presentation only with the nonce, origin, method and target it was made for. */
    noReplay: {
      step: (fact, { admitted }) =>
        fact._tag !== "Admitted" ||
        (nameOf([fact.request, fact.nonce]) === nameOf([fact.shown.request, fact.shown.nonce]) &&
          !admitted.includes(fact.nonce)),
    },

    /** A client believes that it is revoked only if it is. */
    noFalseRevoked: {
      state: (state) =>
        state.attempts.every(
          ({ client, machine }) => machine?._tag !== "Revoked" || isRevoked(state, client),
        ),
    },

    /** An attempt spends no more than a verdict's two strikes for each time that it may start. */
    boundedSpending: {
      state: ({ attempts }) =>
        attempts.every(({ exposed }) => exposed.length <= 2 * (1 + (bounds.restarts ?? 0))),
    },

    /** No two lists have one seed on top, and no two layers have one seed. */
    oneSeedOneSet: { state: ({ lists, layers }) => seedsDiffer(lists, layers) },

    /**
     * From every state, an unrevoked client with pseudonyms to spare gets in at an honest verifier if nothing
     * disturbs the attempt. However it is disturbed, it never blames that verifier.
     */
    goodClientGetsIn: {
      state: (state) =>
        bounds.clients.every(
          (client) =>
            isRevoked(state, client) ||
            Object.values(state.posts).every(({ machine }) => served(state.wallets[client], machine)),
        ),
      step: (fact) =>
        fact._tag !== "Ended" || fact.attempt.verifier === HOSTILE || fact.outcome !== "VerifierMisbehaved",
    },
  } satisfies Record<string, Claim>;
}

export type InvariantName = keyof ReturnType<typeof invariantsOf>;
