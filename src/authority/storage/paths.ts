import { join } from "node:path";

/** The files of the CA in `dir`. It has either `database` or `postgres`. */
export const pathsOf = (dir: string) =>
  ({
    publicKey: join(dir, "ca.pub"),
    secretKey: join(dir, "ca.key"),
    token: join(dir, "admin.token"),
    database: join(dir, "ca.db"),
    postgres: join(dir, "ca.postgres"),
  }) as const;

/** An SQLite file, and the two that SQLite keeps beside it. */
export const sqliteFiles = (path: string): string[] => [path, `${path}-wal`, `${path}-shm`];
