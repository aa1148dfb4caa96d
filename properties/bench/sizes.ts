/** How large the experiments are. */
export interface Sizes {
  /** The pseudonyms of each client. */
  readonly pseudonyms: number;
  /** The tokens in a list built on one thread and on two. */
  readonly buildTokens: number;
  /** The tokens already revoked when a revocation is timed. */
  readonly revokedTokens: number;
  /** The tokens in the largest real list. */
  readonly largestTokens: number;
  /** The samples behind a median. */
  readonly rounds: number;
  /** The authentications in one sample. */
  readonly authentications: number;
  /** The clients on the roster. */
  readonly rosterClients: number;
  readonly loadClients: number;
  readonly loadSeconds: number;
  /** In the paper's experiments, the largest filter. */
  readonly filterBytes: number;
}

export const FULL: Sizes = {
  pseudonyms: 50_000,
  buildTokens: 2_000_000,
  revokedTokens: 5_000_000,
  largestTokens: 50_000_000,
  rounds: 5,
  authentications: 100,
  rosterClients: 1_000_000,
  loadClients: 200,
  loadSeconds: 60,
  filterBytes: 1_250_000_000,
};

export const QUICK: Sizes = {
  pseudonyms: 50_000,
  buildTokens: 600_000,
  revokedTokens: 100_000,
  largestTokens: 100_000,
  rounds: 3,
  authentications: 25,
  rosterClients: 50_000,
  loadClients: 20,
  loadSeconds: 6,
  filterBytes: 12_500_000,
};
