// The moves of the administrator and the CA, and the applications of wallets.
import * as Effect from "effect/Effect";
import { toBase64Url } from "../../../src/base/bytes.ts";
import { enrol, renew } from "../../../src/client/enrolment.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { encodeCertificate } from "../../../src/protocol/certificate.ts";
import { decodePresentation } from "../../../src/protocol/messages.ts";
import { must } from "../../support/fixture.ts";
import { describeClients } from "./registry.ts";

/** As in spec/model/search.qnt. */
export const WANT = 6;
const CLIENTS = ["alice", "bob", "mallory"];

export function administration({ ca, clients, pseudonyms, presentations }) {
  /** The text of each, from number 1 on. */
  const invitations = [];
  /** The CA's id for each wallet. */
  const ids = new Map<string, string>();
  const nameOf = (id: string): string => [...ids].find(([, known]) => known === id)?.[0] ?? id;

  /** Gives a command that calls for no list. `refusals` has the outcome for each tag of an error. */
  const command = (give, refusals = {}) =>
    ca.run(
      Effect.match(give(ca.service()), { onSuccess() {}, onFailure: ({ _tag }) => refusals[_tag] ?? _tag }),
    );

  async function apply(wallet: string, exchange) {
    const tag = await clients[wallet].obtain(exchange);
    if (tag) return { BadInput: "uninvited", Revoked: "revoked" }[tag] ?? tag;
    pseudonyms.learn(wallet, clients[wallet].wallet());
    if (ids.has(wallet)) return undefined;
    const enrolled = (await ca.clients(CLIENTS)).flatMap(({ wallets }) => wallets.map(({ id }) => id));
    ids.set(
      wallet,
      enrolled.find((id) => nameOf(id) === id),
    );
  }

  const moves = {
    Invite: ({ client, again }) =>
      command(
        (authority) =>
          Effect.map(authority.invite([{ name: client, pseudonyms: WANT }], { again }), ([text]) =>
            invitations.push(text),
          ),
        { BadInput: "enrolled", Revoked: "revoked" },
      ),
    Withdraw: (client) => command((authority) => authority.withdraw([client])),
    Enrol: ({ wallet, invitation }) =>
      apply(wallet, enrol(ca.service().grant, invitations[invitation.number - 1])),
    Renew: ({ wallet, want }) => apply(wallet, renew(ca.service().grant, { pseudonyms: want })),

    RevokeClient: (client) => ca.order((authority) => authority.revoke([client])),
    RevokeWallet: (wallet) => ca.order((authority) => authority.revokeAll({ wallets: [ids.get(wallet)] })),
    RevokeFrom({ presentation, walletOnly }) {
      const { certificate } = must(decodePresentation(nodeCrypto, presentations[presentation]));
      const pseudonym = toBase64Url(encodeCertificate(certificate));
      return ca.order((authority) => authority.revokePseudonyms([pseudonym], { walletOnly }));
    },
    Rollover: () => ca.order((authority) => authority.beginEpoch()),
    RolloverTo: (epoch) => ca.order((authority) => authority.beginEpoch(epoch)),
    Confirm: (epoch) => command((authority) => authority.confirmEpoch(epoch)),
    Rotate: () => command((authority) => authority.rotate),
    Refresh: () => ca.order((authority) => authority.publish()),

    // Whether a draft has a fresh seed or is the standby is the CA's choice, and shows in the seeds drawn.
    Start: ({ job, since }) => ca.draft(job, since > 0),
    Extend: ({ job }) => ca.draft(job, false),
    Seal: () => ca.seal(),
    async Sign() {
      await ca.advance("sign");
      return ca.isHeld("publish") ? "done" : "superseded";
    },
    Publish: () => ca.advance("publish"),
    CrashAuthority: () => ca.crash(),
  };

  const observe = async () => ({
    ...(await ca.observe()),
    ...describeClients(await ca.clients(CLIENTS), nameOf),
  });

  // No other party can change the CA, so it is read again only after a move of its own.
  let seen: ReturnType<typeof observe> | undefined;
  const forgetting = (move) => (value) => {
    seen = undefined;
    return move(value);
  };

  return {
    moves: Object.fromEntries(Object.entries(moves).map(([tag, move]) => [tag, forgetting(move)])),
    enrolled: () => [...ids.keys()],
    observe() {
      seen ??= observe();
      return seen;
    },
  };
}
