// The CA's records of its clients, in the model's terms.
import type { Client } from "../../../src/protocol/registry.ts";

/** `nameOf` gives the model's name for a wallet's id. */
export function describeClients(clients: readonly Client[], nameOf: (id: string) => string) {
  const entries = (of: (client: Client) => Array<[string, unknown]>) =>
    Object.fromEntries(clients.flatMap(of));
  const revisionOf = (client: Client): number => (client._tag === "Revoked" ? client.revision : 0);
  return {
    invited: entries(({ name, invitation }) => (invitation ? [[name, true]] : [])),
    owners: entries(({ name, wallets }) => wallets.map(({ id }) => [nameOf(id), name])),
    revokedClients: entries((client) => (revisionOf(client) ? [[client.name, revisionOf(client)]] : [])),
    revokedWallets: entries((client) =>
      client.wallets
        .map(({ id, revokedIn = revisionOf(client) }): [string, number] => [nameOf(id), revokedIn])
        .filter(([, revision]) => revision > 0),
    ),
    issued: entries(({ issued }) =>
      issued.map(({ wallet, epoch, count }) => [`${nameOf(wallet)}/${epoch}`, count]),
    ),
  };
}
