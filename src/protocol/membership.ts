// The CA's decisions on who is a client: inviting, withdrawing and revoking. Each is all or none.
import * as Result from "effect/Result";
import { BadInput, quote } from "../base/errors.ts";
import type { Revoked } from "./errors.ts";
import { keyOf, type Name } from "./name.ts";
import {
  barred,
  type Client,
  type ClientState,
  type Decision,
  type Offer,
  type Registry,
  stateOf,
  withClients,
} from "./registry.ts";

/** Gives each name an invitation, in place of any that it has. */
export interface Invite {
  /** The command. */
  readonly _tag: "Invite";
  /** Each name, and what it is offered. */
  readonly invitees: ReadonlyArray<readonly [Name, Offer]>;
  /** The time. */
  readonly now: string;
  /** Allow a client that has a wallet to have another. */
  readonly again?: boolean | undefined;
  /** Skip whoever is enrolled, invited or revoked. */
  readonly onlyNew?: boolean | undefined;
  /**
   * Decide as if nothing were revoked, and allow no second wallet: whoever could make and use an invitation
   * for any client would learn from its refusal who is revoked.
   */
  readonly blind?: boolean | undefined;
}

/** What became of someone who was to be invited. */
export interface InviteOutcome {
  /** The name as the CA has it. */
  readonly name: string;
  /** `replaced`: invited, and an open invitation no longer works. */
  readonly outcome: "invited" | "replaced" | "skipped";
  /** Its state before. */
  readonly was: ClientState | "new";
}

/** Revokes clients, and single wallets. */
export interface Revoke {
  /** The command. */
  readonly _tag: "Revoke";
  /** The clients. */
  readonly names: readonly Name[];
  /** The ids of wallets whose owners stay. */
  readonly wallets?: readonly string[] | undefined;
  /** Call for a list even if all were revoked before, so that the answer does not say whether they were. */
  readonly blind?: boolean | undefined;
}

/** The refusal of names or ids that are not on record. */
function unknown(what: "client is named" | "wallet has the id", missing: readonly string[]): BadInput {
  const more = missing.length > 10 ? ` and ${missing.length - 10} more` : "";
  return new BadInput({ message: `no ${what} ${missing.slice(0, 10).map(quote).join(", ")}${more}` });
}

const newClient = (name: Name): Client => ({
  _tag: "Active",
  name,
  invitation: undefined,
  wallets: [],
  issued: [],
});

const unrevoked = (client: Client): Client => ({
  ...client,
  _tag: "Active",
  wallets: client.wallets.map((wallet) => ({ ...wallet, revokedIn: undefined })),
});

/** An invitation that was never delivered is no reason to skip anyone: its giver was cut short. */
export function invite(registry: Registry, command: Invite): Decision<InviteOutcome[], BadInput | Revoked> {
  const { invitees, now, again, onlyNew, blind } = command;
  const seen = new Set<string>();
  const outcomes: InviteOutcome[] = [];
  const changed: Client[] = [];

  for (const [typed, invitation] of invitees) {
    if (seen.has(keyOf(typed)))
      return Result.fail(new BadInput({ message: `${quote(typed)} is named twice` }));
    seen.add(keyOf(typed));
    const known = registry.clients.get(keyOf(typed));
    const client = known ?? newClient(typed);
    const { name, _tag, wallets } = blind ? unrevoked(client) : client;
    const was = known ? stateOf(blind ? unrevoked(known) : known, registry.epoch, now) : "new";
    const enrolled = wallets.some(({ revokedIn }) => revokedIn === undefined);
    const open = client.invitation !== undefined && client.invitation.expires >= now;

    if (onlyNew && (_tag === "Revoked" || enrolled || (open && client.invitation?.delivered))) {
      outcomes.push({ name, outcome: "skipped", was });
      continue;
    }
    if (_tag === "Revoked") return Result.fail(barred(name));
    if (enrolled && blind) {
      const hint =
        "only the CA's operator can allow another; to skip whoever is enrolled or invited, pass `onlyNew`";
      return Result.fail(new BadInput({ message: `${quote(name)} has had a wallet, and ${hint}` }));
    }
    if (enrolled && !again) {
      const hint = "to skip whoever is enrolled or invited, pass `onlyNew`; to allow another wallet, `again`";
      return Result.fail(new BadInput({ message: `${quote(name)} has a wallet already; ${hint}` }));
    }
    outcomes.push({ name, outcome: open ? "replaced" : "invited", was });
    changed.push({ ...client, invitation });
  }
  return Result.succeed([outcomes, withClients(registry, changed)]);
}

function named({ clients }: Registry, names: readonly Name[]): Result.Result<Client[], BadInput> {
  const missing = names.filter((name) => !clients.has(keyOf(name)));
  if (missing.length > 0) return Result.fail(unknown("client is named", missing));
  return Result.succeed(names.flatMap((name) => clients.get(keyOf(name)) ?? []));
}

/** Marks invitations as delivered. */
export const deliver = (registry: Registry, names: readonly Name[]): Decision<undefined, BadInput> =>
  Result.map(named(registry, names), (clients) => {
    const changed = clients.flatMap((client) =>
      client.invitation ? [{ ...client, invitation: { ...client.invitation, delivered: true } }] : [],
    );
    return [undefined, withClients(registry, changed)];
  });

/** Cancels invitations, and leaves the names free. Replies with the clients as they were. */
export const withdraw = (registry: Registry, names: readonly Name[]): Decision<Client[], BadInput> =>
  Result.map(named(registry, names), (clients) => {
    const changed = clients.map((client) => ({ ...client, invitation: undefined }));
    return [clients, withClients(registry, changed)];
  });

/** The revocation of a client covers every wallet and every epoch (F3); that of a wallet, every epoch. */
export function revoke(
  registry: Registry,
  { names, wallets = [], blind }: Revoke,
): Decision<number, BadInput> {
  const clients = [...registry.clients.values()];
  const known = new Set(clients.flatMap((client) => client.wallets.map(({ id }) => id)));
  const missing = wallets.filter((id) => !known.has(id));
  if (missing.length > 0) return Result.fail(unknown("wallet has the id", missing));

  return Result.map(named(registry, names), (whole) => {
    const revision = registry.revision + 1;
    const [people, ids] = [new Set(whole), new Set(wallets)];
    const changed = clients.flatMap((client): Client[] => {
      if (client._tag === "Revoked") return [];
      if (people.has(client)) return [{ ...client, _tag: "Revoked", revision }];
      const lost = client.wallets.filter(({ id, revokedIn }) => ids.has(id) && revokedIn === undefined);
      const marked = client.wallets.map((one) =>
        lost.includes(one) ? { ...one, revokedIn: revision } : one,
      );
      return lost.length > 0 ? [{ ...client, wallets: marked }] : [];
    });
    if (changed.length === 0 && !blind) return [registry.revision, registry];
    return [revision, { ...withClients(registry, changed), revision }];
  });
}
