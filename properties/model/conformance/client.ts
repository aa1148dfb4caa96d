// The real client on a wallet file. Its link holds each message until the test answers it.
import * as Cause from "effect/Cause";
import * as Effect from "effect/Effect";
import * as Exit from "effect/Exit";
import * as Fiber from "effect/Fiber";
import { authenticate } from "../../../src/client/authenticate.ts";
import { enrol, renew } from "../../../src/client/enrolment.ts";
import { fileWallet } from "../../../src/client/file-wallet.ts";
import { readWallet, WalletStore } from "../../../src/client/wallet-store.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { holdingsOf, type Wallet } from "../../../src/protocol/wallet.ts";
import { makeStage } from "./stage.ts";

const ENDINGS = {
  Revoked: "revoked",
  OutOfPseudonyms: "exhausted",
  Unavailable: "unavailable",
  VerifierMisbehaved: "misbehaved",
};

function endingOf(exit): string {
  if (Exit.isSuccess(exit)) return "admitted";
  return Exit.hasInterrupts(exit)
    ? "idle"
    : (ENDINGS[Cause.squash(exit.cause)._tag] ?? Cause.pretty(exit.cause));
}

export function steppedClient({ name, path, context, deviation }) {
  const stage = makeStage();
  const link = {
    challenge: stage.hold("link", { phase: "asking" }),
    audit: (listId, query) => stage.hold("link", { phase: "auditing", listId, query: query.bytes }),
    present: (presentation) => stage.hold("link", { phase: "presenting", presentation }),
  };
  let ending: string | undefined = "idle";
  let fiber: Fiber.Fiber<unknown, unknown>;
  let wallet: Wallet | undefined;

  // Each use opens the file anew, as another process would.
  const onWallet = (effect, store = fileWallet(nodeCrypto, path)) =>
    effect.pipe(Effect.provideService(WalletStore, store), Effect.provideContext(context));
  async function reread() {
    wallet = await Effect.runPromise(onWallet(readWallet));
  }
  async function rest() {
    await stage.until(() => ending || stage.isHeld("link"));
    await reread();
  }

  return {
    /** The wallet as the file had it when the client last came to rest. */
    wallet: () => wallet,
    /** The message that awaits an answer. */
    sent: () => stage.detailOf("link"),

    /** Enrols, or renews. */
    async obtain(authority, pseudonyms: number): Promise<string> {
      const exchange = wallet
        ? renew(authority.grant, { pseudonyms })
        : Effect.flatMap(authority.invite([{ name, pseudonyms }]), ([text]) => enrol(authority.grant, text));
      const exit = await Effect.runPromiseExit(onWallet(exchange));
      await reread();
      return Exit.isSuccess(exit) ? "done" : endingOf(exit);
    },

    begin(request) {
      ending = undefined;
      const attempt = stage.watch(authenticate(request, link), (exit) => {
        ending = endingOf(exit);
      });
      fiber = Effect.runFork(onWallet(attempt, deviation.wallet(fileWallet(nodeCrypto, path))));
      return rest();
    },

    answer(reply: Effect.Effect<unknown, unknown>) {
      stage.release("link", reply);
      return rest();
    },

    async crash() {
      if (ending) return;
      await Effect.runPromise(Fiber.interrupt(fiber));
      await rest();
    },

    observe: () => ({
      phase: ending ?? stage.detailOf("link").phase,
      revoked: wallet?.revoked ?? false,
      holdings: Object.fromEntries(
        (wallet ? holdingsOf(wallet) : []).map(({ epoch, next, end }) => [epoch, { unspent: next, end }]),
      ),
    }),
  };
}
