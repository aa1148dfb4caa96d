// The real client on a wallet file. The link of each attempt holds each message until the test answers it.
import * as Cause from "effect/Cause";
import * as Effect from "effect/Effect";
import * as Exit from "effect/Exit";
import * as Fiber from "effect/Fiber";
import { authenticate } from "../../../src/client/authenticate.ts";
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
  if (Exit.hasInterrupts(exit)) return "idle";
  const { _tag, message } = Cause.squash(exit.cause);
  // The model has one word for a wallet with no pseudonym, whoever is to blame.
  return /is out of date/.test(message) ? "exhausted" : (ENDINGS[_tag] ?? Cause.pretty(exit.cause));
}

export function steppedClient({ path, context, deviation }) {
  let wallet: Wallet | undefined;

  // Each use opens the file anew, as another process would.
  const onWallet = (effect, store = fileWallet(nodeCrypto, path)) =>
    effect.pipe(Effect.provideService(WalletStore, store), Effect.provideContext(context));
  async function reread() {
    wallet = await Effect.runPromise(onWallet(readWallet));
  }

  async function begin(request) {
    const stage = makeStage();
    const link = {
      challenge: stage.hold("link", { phase: "asking" }),
      audit: (listId, query) => stage.hold("link", { phase: "auditing", listId, query: query.bytes }),
      present: (presentation) => stage.hold("link", { phase: "presenting", presentation }),
    };
    let ending: string | undefined;
    const attempt = stage.watch(authenticate(request, link), (exit) => {
      ending = endingOf(exit);
    });
    const fiber = Effect.runFork(onWallet(attempt, deviation.wallet(fileWallet(nodeCrypto, path))));
    async function rest() {
      await stage.until(() => ending || stage.isHeld("link"));
      await reread();
    }
    await rest();

    return {
      phase: (): string => ending ?? stage.detailOf("link").phase,
      /** The message that awaits an answer. */
      sent: () => stage.detailOf("link"),
      answer(reply: Effect.Effect<unknown, unknown>) {
        stage.release("link", reply);
        return rest();
      },
      async crash() {
        if (ending) return;
        await Effect.runPromise(Fiber.interrupt(fiber));
        await rest();
      },
    };
  }

  return {
    begin,
    /** The wallet as the file had it when an attempt or an exchange last came to rest. */
    wallet: () => wallet,

    /** Runs an enrolment or a renewal, and gives the tag of its error, if any. */
    async obtain(exchange): Promise<string | undefined> {
      const refusal = Effect.match(exchange, { onSuccess: () => undefined, onFailure: ({ _tag }) => _tag });
      const tag = await Effect.runPromise(onWallet(refusal));
      await reread();
      return tag;
    },

    observe: () => ({
      epoch: wallet.credentials.epoch,
      revoked: wallet.revoked,
      holdings: Object.fromEntries(
        holdingsOf(wallet).map(({ epoch, next, end }) => [epoch, { unspent: next, end }]),
      ),
    }),
  };
}
