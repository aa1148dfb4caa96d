// The CA's decisions on applications. Whatever is issued may have to go into a list, so a wallet's own word
// is bounded: by its client's quota, by what it can plausibly hold, and by a reserve that all share.
import * as Result from "effect/Result";
import { BadInput } from "../base/errors.ts";
import type { Run } from "./draft.ts";
import { Revoked } from "./errors.ts";
import { MAX_PSEUDONYMS } from "./grant.ts";
import type { Name } from "./name.ts";
import {
  type Client,
  type Decision,
  type Enrolment,
  type Issued,
  type Registry,
  withClients,
} from "./registry.ts";
import type { Holding } from "./wallet.ts";

/** The most that all wallets may hold for an epoch beyond their invitations. It fits a list at any rate. */
export const MAX_SURPLUS = 400_000_000;

/** What a wallet asks for. */
export interface Demand {
  /** What it says that it holds. */
  readonly holdings: readonly Holding[];
  /** The unspent pseudonyms that it wants, in this epoch and the next. */
  readonly want: number;
  /** The most that a client's unrevoked wallets may be issued together for one epoch. */
  readonly quota: number;
}

/** A wallet's application, to enrol or to renew. */
export interface Apply extends Demand {
  /** The command. */
  readonly _tag: "Apply";
  /** The wallet's public identity key, in hex. */
  readonly identity: string;
  /** The hash of the invitation's code, if it gave one. */
  readonly digest?: string | undefined;
  /** An id that no wallet has, in case this one is new. */
  readonly wallet: string;
  /** The time. */
  readonly now: string;
}

/** Pseudonyms to certify. */
export interface EpochRun extends Run {
  /** Their epoch. */
  readonly epoch: number;
}

/** What an application gets. */
export interface Allotment {
  /** The applicant. */
  readonly name: Name;
  /** Whether its wallet is new. */
  readonly enrolled: boolean;
  /** For this epoch and the next. A run is empty if nothing more is wanted or allowed. */
  readonly runs: readonly EpochRun[];
}

const sum = (batches: readonly Issued[]): number => batches.reduce((total, { count }) => total + count, 0);

/** Asking again, as after a lost answer, gives the same pseudonyms and the very same registry. */
function issue(
  registry: Registry,
  client: Client,
  { id: wallet, pseudonyms, capped }: Enrolment,
  { holdings, want, quota }: Demand,
): readonly [EpochRun[], Registry] {
  const lost = client.wallets.filter(({ revokedIn }) => revokedIn !== undefined).map(({ id }) => id);
  const tallies = [...registry.tallies];
  let { issued } = client;

  const runs = registry.tallies.map(({ largest, surplus }, ahead) => {
    const epoch = registry.epoch + ahead;
    const inEpoch = issued.filter((batch) => batch.epoch === epoch);
    const own = inEpoch.find((batch) => batch.wallet === wallet) ?? { wallet, epoch, count: 0 };
    const held = holdings.find((holding) => holding.epoch === epoch) ?? { next: 0, end: 0 };

    // A wallet can hold more than we have on record if we were restored from a backup.
    const plausible = Math.max(own.count, MAX_PSEUDONYMS);
    const asked = held.end > plausible ? plausible : Math.max(held.next + want, held.end);
    const assured = Math.max(own.count, pseudonyms);
    // What a thief drew does not count against the owner.
    const allowance = Math.max(0, quota - sum(inEpoch.filter((batch) => !lost.includes(batch.wallet))));
    const end = Math.min(asked, own.count + allowance, assured + (capped ? 0 : MAX_SURPLUS - surplus));

    if (end > own.count) {
      issued = [...issued.filter((batch) => batch !== own), { ...own, count: end }];
      tallies[ahead] = {
        largest: Math.max(largest, sum(inEpoch) - own.count + end),
        surplus: surplus + Math.max(0, end - assured),
      };
    }
    return { wallet, epoch, first: held.end, count: Math.max(0, end - held.end) };
  });
  if (issued === client.issued) return [runs, registry];
  return [runs, { ...withClients(registry, [{ ...client, issued }]), tallies }];
}

/** A refusal is not sealed, so it names nobody. */
export function allot(registry: Registry, command: Apply): Decision<Allotment, BadInput | Revoked> {
  const { identity, digest, now, want, quota } = command;
  const clients = [...registry.clients.values()];
  const offerTo = ({ invitation }: Client): Client["invitation"] =>
    invitation && invitation.digest === digest && invitation.expires >= now ? invitation : undefined;
  const isOurs = (wallet: Enrolment): boolean => wallet.identity === identity;

  const client = clients.find(({ wallets }) => wallets.some(isOurs)) ?? clients.find(offerTo);
  const known = client?.wallets.find(isOurs);
  const offer = client && offerTo(client);
  const fresh = { id: command.wallet, identity, since: now, revokedIn: undefined };
  const wallet = offer ? { ...(known ?? fresh), pseudonyms: offer.pseudonyms, capped: offer.capped } : known;
  if (!client || !wallet) {
    const spent = "the invitation is used, replaced, withdrawn, expired or not ours";
    return Result.fail(new BadInput({ message: digest ? spent : "the CA does not know this wallet" }));
  }
  if (client._tag === "Revoked" || wallet.revokedIn !== undefined) {
    const whom = client._tag === "Revoked" ? "client" : "wallet";
    return Result.fail(new Revoked({ message: `the ${whom} is revoked, and gets no pseudonyms` }));
  }

  const wallets = [...client.wallets.filter((other) => other !== known), wallet];
  const holder = offer ? { ...client, invitation: undefined, wallets } : client;
  // An invitation gives what it says, however often it is sent. The administrator chose that, so using it
  // up takes no account of the quota.
  const invited = { holdings: [], want: Math.min(want, wallet.pseudonyms), quota: offer ? Infinity : quota };
  const before = offer ? withClients(registry, [holder]) : registry;
  const [runs, after] = issue(before, holder, wallet, digest === undefined ? command : invited);
  return Result.succeed([{ name: client.name, enrolled: !known, runs }, after]);
}
