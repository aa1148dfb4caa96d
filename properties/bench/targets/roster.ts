// A CA of version 1 with many clients: how long it takes to migrate, and then to answer for a page of its roster.
import { cpSync } from "node:fs";
import * as Effect from "effect/Effect";
import { moveToPostgres } from "../../../src/authority/storage/postgres.ts";
import { CLIENT_STATES, openAuthority, type RosterQuery } from "../../../src/library/authority.ts";
import { startServer } from "../../outside/postgres/server.ts";
import { onDatabase } from "../../services/authority/storage-tools.ts";
import type { Experiment, Lab } from "../lab.ts";
import { elapsed, median, type Row, repeat } from "../measure.ts";

const nameOf = (i: number): string => `member ${i}@example.org`;

/** One in ten is invited, and the rest are enrolled. A filter for any other state must read them all. */
const planting = (count: number): string[] => [
  `INSERT INTO clients WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i + 1 < ${count})
    SELECT 'member ' || i || '@example.org', 'Member ' || i || '@example.org', CAST(NULL AS INTEGER) FROM n`,
  "INSERT INTO invitations SELECT client, client, 1000, '2999-01-01T00:00:00.000Z' FROM clients WHERE client LIKE '%0@%'",
  "INSERT INTO wallets SELECT client, client, client FROM clients WHERE client LIKE '%@%' AND client NOT LIKE '%0@%'",
  ...[1, 2].map(
    (epoch) =>
      `INSERT INTO batches SELECT client, wallet, ${epoch}, 1000 FROM wallets WHERE client LIKE '%@%'`,
  ),
];

const QUERIES: Readonly<Record<string, RosterQuery>> = {
  "no filter": {},
  "last page": { after: nameOf(99_990) },
  ...Object.fromEntries(CLIENT_STATES.map((state) => [state, { states: [state] }])),
  "text in no name": { contains: "nobody" },
  "states and text": { states: ["enrolled", "invited"], contains: "99999@" },
  "1,000 names": { names: Array.from({ length: 1000 }, (_, i) => nameOf(37 * i)), limit: 1000 },
  "page of 10,000": { limit: 10_000 },
};

async function measure(lab: Lab, databaseUrl?: string): Promise<Row[]> {
  const clients = lab.sizes.rosterClients;
  const dir = lab.path("ca");
  cpSync(new URL("../../formats/v1/ca", import.meta.url), dir, { recursive: true });
  if (databaseUrl) await Effect.runPromise(moveToPostgres(dir, databaseUrl));
  await onDatabase(dir, { databaseUrl }, ({ sql, transaction }) =>
    transaction(Effect.forEach(planting(clients), (statement) => sql.unsafe(statement))),
  );

  const opening = openAuthority({ dir, databaseUrl });
  const rows = [{ clients, order: "migrate", seconds: await elapsed(() => opening) }];
  const ca = await opening;
  const time = async (order: string, run: () => Promise<unknown>) =>
    rows.push({ clients, order, seconds: median(await repeat(3, () => elapsed(run))) });
  for (const [filter, query] of Object.entries(QUERIES))
    await time(`clients: ${filter}`, () => ca.clients(query));
  await time("status", ca.status);
  await time("publish", ca.publish);
  await ca.close();
  return rows;
}

export const roster: Experiment = (lab) => measure(lab);

export const postgresRoster: Experiment = async (lab) => {
  const server = await startServer();
  return measure(lab, await server.database()).finally(server.close);
};
