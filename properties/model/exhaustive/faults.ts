// Stand-ins for the product's parts, each with one mechanism broken.
import * as Result from "effect/Result";
import { equal } from "../../../src/base/bytes.ts";
import { labels } from "../../../src/crypto/labels.ts";
import { layerHolds } from "../../../src/list/layer.ts";
import { present } from "../../../src/protocol/audit.ts";
import * as Client from "../../../src/protocol/client.ts";
import { decodePresentation } from "../../../src/protocol/messages.ts";
import * as Verifier from "../../../src/protocol/verifier.ts";
import { must } from "../../support/fixture.ts";
import { deviantProof, ideal, term } from "./ideal.ts";
import { HOSTILE, product, requestTo, trust } from "./world.ts";

const withSuite = (change) => {
  const suite = { ...ideal.suites.vrf, ...change };
  return { crypto: { ...ideal, suites: { vrf: suite, ed25519: suite } } };
};

/** The CA's machine, shown a registry that `edit` has falsified for one command. */
const misled = (tag: string, edit) => ({
  authority: (registry, command) =>
    product.authority(command._tag === tag ? edit(registry) : registry, command),
});

/** The client's machine, but for the steps to which `instead` gives another result. */
const clientThat = (instead) => ({
  client(crypto, state, event) {
    const next = product.client(crypto, state, event);
    return instead({ state, event, next }) || next;
  },
});

/** The verifier's machine, shown a header that `edit` has falsified for one event. */
const verifierThat = (tag: string, edit) => ({
  verifier(crypto, state, event) {
    if (event._tag !== tag || state._tag !== "Serving") return product.verifier(crypto, state, event);
    const header = { ...state.list.header, ...edit(event) };
    const result = product.verifier(crypto, { ...state, list: { ...state.list, header } }, event);
    return Result.map(result, ([reply, next]) => [reply, tag === "Install" ? next : state]);
  },
});

/** Cryptography under which `bind` leaves out its nth input. */
const unbound = (n: number) => ({
  crypto: {
    ...ideal,
    sha256: (...parts) => ideal.sha256(...(parts[0] === labels.binding ? parts.toSpliced(n, 1) : parts)),
  },
});

const struck = ({ strikes }): boolean => strikes > 0;

const forgetsSeeds = misled("Sign", (registry) => ({ ...registry, seeds: new Set() }));

export const faults = {
  "a wallet reuses a pseudonym": {
    spend: (crypto, wallet, epoch) =>
      Result.map(product.spend(crypto, wallet, epoch), ([pseudonym]) => [pseudonym, wallet]),
  },
  "every list has the same seed": { ...forgetsSeeds, seed: () => product.seed(0) },
  "the CA forgets which seeds it signed": forgetsSeeds,
  "the CA signs a draft that a later list overtook": misled("Sign", (registry) => ({
    ...registry,
    signed: { ...registry.signed, revision: 0 },
    published: { ...registry.published, revision: 0 },
  })),
  "the CA renews a revoked client": {
    authority(registry, command) {
      const revoked = [...registry.clients.values()].some(({ _tag }) => _tag === "Revoked");
      if (command._tag !== "Apply" || !revoked) return product.authority(registry, command);
      const clients = new Map([...registry.clients].map(([key, one]) => [key, { ...one, _tag: "Active" }]));
      return Result.map(product.authority({ ...registry, clients }, command), ([reply]) => [reply, registry]);
    },
  },
  "the CA passes over single wallets": {
    authority: (registry, command) =>
      product.authority(
        registry,
        command._tag === "Revoke" ? { ...command, wallets: [], blind: true } : command,
      ),
  },
  "a wallet takes its owner with it": {
    authority: (registry, command) =>
      product.authority(registry, command._tag === "Revoke" ? { ...command, names: ["alice"] } : command),
  },
  "a draft misses each client's first pseudonym": {
    extendDraft(draft, roll) {
      const extension = product.extendDraft(draft, roll);
      return (
        extension && [extension[0].map((run) => ({ ...run, first: 1, count: run.count - 1 })), extension[1]]
      );
    },
  },
  "the CA forgets which seeds it sealed": misled("Seal", (registry) => ({ ...registry, seeds: new Set() })),
  "the CA stacks layers that leave a gap": { covers: () => true },
  "a verifier looks in the top layer alone": {
    verifier(crypto, state, event) {
      if (event._tag !== "Present" || !state.list?.layers) return product.verifier(crypto, state, event);
      const list = { ...state.list, has: (entries) => layerHolds(state.list.layers[0], entries) };
      return Result.map(product.verifier(crypto, { ...state, list }, event), ([reply]) => [reply, state]);
    },
  },
  "the administrator accepts any list": {
    administrator: (state, event) =>
      product.administrator(state, event._tag === "Recorded" ? { ...event, revision: 0 } : event),
  },
  "a client presents whatever its audit finds": clientThat(
    ({ state, next }) =>
      state._tag === "Auditing" &&
      next._tag === "Spending" && {
        _tag: "Presenting",
        presentation: present(ideal, state.audit, state.nonce, state.attempt.request),
      },
  ),
  "a client restarts onto an older list": clientThat(
    ({ next }) =>
      next._tag === "Asking" && {
        ...next,
        attempt: { ...next.attempt, newest: Client.start(trust, requestTo(HOSTILE)).attempt.newest },
      },
  ),
  "a client starts again after its request": clientThat(
    ({ state, event }) =>
      state._tag === "Presenting" && event._tag === "Stale" && Client.start(trust, requestTo(HOSTILE), 0),
  ),
  "a client never runs out of restarts": clientThat(
    ({ next }) => next._tag === "Asking" && { ...next, attempt: { ...next.attempt, restarts: 1 } },
  ),
  "a client takes a verifier's word": clientThat(
    ({ event }) => event.why === "revoked" && { _tag: "Revoked", sequence: 0 },
  ),
  "a client believes its first strike": clientThat(
    ({ next }) => struck(next) && { _tag: "Revoked", sequence: next.header.sequence },
  ),
  "a client gives up at its first strike": clientThat(
    ({ next }) => struck(next) && { _tag: "Failed", error: { _tag: "Unavailable" } },
  ),
  "a client blames a verifier whose list changed": {
    client: (crypto, state, event) =>
      product.client(crypto, state, event._tag === "Stale" ? { _tag: "Refused", why: "stale" } : event),
  },
  "a key has two tokens for one seed": withSuite({
    verify: (publicKey, input, ad, proof) =>
      equal(proof, deviantProof(publicKey, input, ad))
        ? term("deviant token", 64, publicKey, input)
        : ideal.suites.vrf.verify(publicKey, input, ad, proof),
  }),
  "a proof does not bind its nonce": unbound(2),
  "a proof does not bind its origin": unbound(3),
  "a proof does not bind its method": unbound(4),
  "a proof does not bind its target": unbound(5),
  "any signature passes": { crypto: { ...ideal, verify: () => true } },
  "a verifier ignores the epoch": verifierThat("Present", ({ presentation }) => ({
    epoch: must(decodePresentation(ideal, presentation)).certificate.epoch,
  })),
  "a verifier misses a list that came during redemption": verifierThat("Redeemed", ({ candidate }) => ({
    id: candidate.listId,
  })),
  "a verifier never retires a list": {
    verifier: (crypto, state, event) =>
      event._tag === "Retire" ? Result.succeed([undefined, state]) : product.verifier(crypto, state, event),
  },
  "a verifier drops a replaced list at once": {
    verifier: (crypto, state, event) =>
      Result.map(product.verifier(crypto, state, event), ([reply, next]) => [
        reply,
        { ...next, draining: [] },
      ]),
  },
  "a verifier orders lists by number alone": verifierThat("Install", ({ list }) => ({
    epoch: list.header.epoch,
  })),
  "a verifier forgets its watermark": { recover: () => Verifier.start() },
  "a nonce stays open": { redeem: (open) => open },
};
