// What the whole system should do, in plain numbers and names. It shares no code with the product.

export const CLIENTS = ["alice", "bob", "carol"];
export const VERIFIERS = ["north", "south"];

const STRIKES = 2;
const NONCE_LIFETIME = 300_000;

interface List {
  readonly sequence: number;
  readonly epoch: number;
  readonly revokes: readonly string[];
}

interface Wallet {
  /** The number of the CA's keys that it knows. */
  keys: number;
  /** The latest epoch that it knows to have begun, from a grant or from a list. */
  latest: number;
  /** Whether a list has proven it revoked. */
  revoked: boolean;
  epochs: Array<{ epoch: number; spent: number; remaining: number }>;
}

/** A presentation that the adversary holds. */
interface Copy {
  readonly verifier: string;
  readonly sequence: number;
  readonly issued: number;
  open: boolean;
}

/** Each method returns the outcome that the real system must have: "ok", or the name of a failure. */
export class Model {
  epoch = 1;
  /** The first epoch of each of the CA's keys. */
  readonly keys = [1];
  readonly revoked: string[] = [];
  readonly lists: List[] = [{ sequence: 1, epoch: 1, revokes: [] }];
  readonly wallets = new Map<string, Wallet>();
  readonly serving = new Map<string, List>();
  readonly watermarks = new Map<string, number>();
  readonly copies: Copy[] = [];
  readonly clocks: Record<string, number>;

  constructor(clocks: Readonly<Record<string, number>> = {}) {
    this.clocks = { ...clocks };
  }

  publish(): string {
    this.lists.push({ sequence: this.lists.length + 1, epoch: this.epoch, revokes: [...this.revoked] });
    return "ok";
  }

  revoke(client: string): string {
    if (!this.wallets.has(client)) return "BadInput";
    if (this.revoked.includes(client)) return "ok";
    this.revoked.push(client);
    return this.publish();
  }

  rollover(): string {
    this.epoch++;
    return this.publish();
  }

  rotate(): string {
    if (!this.keys.includes(this.epoch + 2)) this.keys.push(this.epoch + 2);
    return "ok";
  }

  enrol(client: string, want: number): string {
    if (this.revoked.includes(client)) return "Revoked";
    if (this.wallets.has(client)) return "BadInput";
    this.wallets.set(client, { keys: 0, latest: 0, revoked: false, epochs: [] });
    return this.renew(client, want);
  }

  renew(client: string, want: number): string {
    if (this.revoked.includes(client)) return "Revoked";
    const wallet = this.wallets.get(client) as Wallet;
    const filled = [this.epoch, this.epoch + 1].map((epoch) => {
      const { spent = 0, remaining = 0 } = this.held(client, epoch) ?? {};
      return { epoch, spent, remaining: Math.max(remaining, want) };
    });
    wallet.epochs = [...wallet.epochs.filter(({ epoch }) => epoch === this.epoch - 1), ...filled];
    wallet.keys = this.keys.length;
    wallet.latest = this.epoch;
    return "ok";
  }

  held(client: string, epoch: number) {
    return this.wallets.get(client)?.epochs.find((held) => held.epoch === epoch);
  }

  /** The pseudonyms that the current list must hold. */
  tokens(): number {
    const batches = this.revoked.map((client) => this.held(client, this.epoch));
    return batches.reduce((sum, held) => sum + (held ? held.spent + held.remaining : 0), 0);
  }

  install(verifier: string, list: List): string {
    if (list.sequence < (this.watermarks.get(verifier) ?? 0)) return "rollback";
    this.watermarks.set(verifier, list.sequence);
    this.serving.set(verifier, list);
    return "ok";
  }

  restart(verifier: string): string {
    this.serving.delete(verifier);
    for (const copy of this.copies) copy.open &&= copy.verifier !== verifier;
    return "ok";
  }

  /** No clock enters into it. If the presentation is not `delivered`, the adversary has the only copy. */
  authenticate(client: string, verifier: string, delivered: boolean): string {
    const wallet = this.wallets.get(client) as Wallet;
    const list = this.serving.get(verifier);
    if (wallet.revoked) return "Revoked";
    if (!list) return "Unavailable";
    // A wallet cannot tell a key that is newer than its last grant from another CA's.
    if (this.keys.findLastIndex((from) => from <= list.epoch) >= wallet.keys) return "VerifierMisbehaved";

    const held = this.held(client, list.epoch);
    const listed = list.revokes.includes(client);
    for (let needed = listed ? STRIKES : 1; needed > 0; needed--) {
      if (!held?.remaining) return list.epoch < wallet.latest ? "Unavailable" : "OutOfPseudonyms";
      wallet.latest = Math.max(wallet.latest, list.epoch);
      held.remaining--;
      held.spent++;
    }
    wallet.revoked = listed;
    if (listed) return "Revoked";
    this.copies.push({
      verifier,
      sequence: list.sequence,
      issued: this.clocks[verifier] ?? 0,
      open: !delivered,
    });
    return delivered ? "ok" : "Unavailable";
  }

  replay(copy: Copy, verifier: string): string {
    const list = this.serving.get(verifier);
    if (!list) return "unavailable";
    if (list.sequence !== copy.sequence) return "stale";
    if (verifier !== copy.verifier) return "proof";
    const fresh = copy.open && (this.clocks[verifier] ?? 0) - copy.issued <= NONCE_LIFETIME;
    copy.open = false;
    return fresh ? "ok" : "nonce";
  }

  intrude(client: string, epoch: number, verifier: string): string {
    const list = this.serving.get(verifier);
    if (!list) return "unavailable";
    if (list.epoch !== epoch) return "epoch";
    return list.revokes.includes(client) ? "revoked" : "ok";
  }
}
