// A hostile client: it opens its own wallet, skips the audit, and sends whatever it likes.
import * as Effect from "effect/Effect";
import * as Result from "effect/Result";
import { toBase64Url } from "../../src/base/bytes.ts";
import { fileWallet } from "../../src/client/file-wallet.ts";
import { readWallet, WalletStore } from "../../src/client/wallet-store.ts";
import { pseudonymKey } from "../../src/crypto/keys.ts";
import { nodeCrypto } from "../../src/crypto/node.ts";
import type { Secret } from "../../src/crypto/suite.ts";
import { bytesOf, formatLara, type Parameters, parseLara } from "../../src/http/auth-header.ts";
import { CHALLENGE_PATH } from "../../src/http/routes.ts";
import { entryOf } from "../../src/list/entry.ts";
import { type Header, type VerifiedHeader, verifyHeader } from "../../src/list/header.ts";
import { inputOf, suiteOf } from "../../src/list/tokens.ts";
import { type Certificate, STAMP_LENGTH } from "../../src/protocol/certificate.ts";
import { bind, decodeChallenge, encodePresentation } from "../../src/protocol/messages.ts";
import { endOf, type Wallet } from "../../src/protocol/wallet.ts";
import { TARGET } from "./stage.ts";
import type { Member, World } from "./world.ts";

/** A pseudonym, with its key. */
export interface Held {
  readonly key: Secret;
  readonly certificate: Certificate;
}

/** A verifier's challenge, with what a proof for `GET TARGET` there must be made on. */
export interface Challenged {
  readonly header: VerifiedHeader;
  readonly nonce: Uint8Array;
  readonly input: Uint8Array;
  readonly ad: Uint8Array;
}

/** A client's wallet as it stands. */
export const walletOf = ({ wallet }: Member): Promise<Wallet> =>
  Effect.runPromise(Effect.provideService(readWallet, WalletStore, fileWallet(nodeCrypto, wallet)));

/** Overwrites what a wallet remembers of its own use. */
export const rewrite = ({ wallet }: Member, change: Partial<Omit<Wallet, "credentials">>): Promise<void> =>
  Effect.runPromise(
    fileWallet(nodeCrypto, wallet).update((held) =>
      Result.succeed([undefined, { ...held, ...change }] as const),
    ),
  );

/** Every pseudonym in a wallet's batch for an epoch, spent or not. */
export async function pseudonymsOf(member: Member, epoch = 1): Promise<Held[]> {
  const { credentials } = await walletOf(member);
  const { suite } = credentials.trust;
  const batch = credentials.batches.find((held) => held.epoch === epoch);
  if (!batch) throw new Error(`the wallet has no batch for epoch ${epoch}`);
  return Array.from({ length: endOf(batch) - batch.first }, (_, i) => {
    const key = pseudonymKey(nodeCrypto, batch.key, batch.first + i);
    const stamp = batch.stamps.slice(STAMP_LENGTH * i, STAMP_LENGTH * (i + 1));
    return { key, certificate: { suite, epoch, publicKey: nodeCrypto.suites[suite].publicKey(key), stamp } };
  });
}

/** The entries of some pseudonyms under a list. Under a layered one each has several, end to end. */
export function entriesOf(held: readonly Held[], header: Header): Uint8Array[] {
  const [suite, input] = [suiteOf(nodeCrypto, header), inputOf(nodeCrypto, header)];
  return held.map(({ key }) => entryOf(suite.evaluate(key, input).token));
}

async function parametersIn(response: Response): Promise<Parameters | undefined> {
  await response.arrayBuffer();
  return Result.getOrThrow(parseLara(response.headers.get("www-authenticate") ?? ""));
}

/** Asks a verifier for a challenge. Undefined if it is not serving. */
async function tryChallenge(world: World, url: string): Promise<Challenged | undefined> {
  const parameters = await parametersIn(await fetch(url + CHALLENGE_PATH));
  if (!parameters) return undefined;
  const challenge = Result.getOrThrow(Result.flatMap(bytesOf(parameters, "challenge"), decodeChallenge));
  const header = Result.getOrThrow(verifyHeader(nodeCrypto, world.trust, challenge.header));
  const { nonce } = challenge;
  const ad = bind(nodeCrypto, header.id, nonce, { origin: url, method: "GET", target: TARGET });
  return { header, nonce, ad, input: inputOf(nodeCrypto, header) };
}

/** Asks a verifier for a challenge. */
export async function challengeFrom(world: World, url: string): Promise<Challenged> {
  const challenged = await tryChallenge(world, url);
  if (!challenged) throw new Error("the verifier offers no challenge");
  return challenged;
}

/** The proof that an honest client would make. */
export function proofOf({ key }: Held, { header, input, ad }: Challenged): Uint8Array {
  const suite = suiteOf(nodeCrypto, header);
  return suite.prove(key, input, suite.evaluate(key, input), ad).proof;
}

/** A presentation of any certificate with any proof. */
export const presentationOf = (
  held: Held,
  challenged: Challenged,
  proof: Uint8Array = proofOf(held, challenged),
): Uint8Array =>
  encodePresentation({
    listId: challenged.header.id,
    nonce: challenged.nonce,
    certificate: held.certificate,
    proof,
  });

/** Sends a presentation. The result is `admitted`, or the verifier's reason. */
export async function submit(
  url: string,
  presentation: Uint8Array,
  { target = TARGET, ...init }: RequestInit & { readonly target?: string } = {},
): Promise<string> {
  const authorization = formatLara({ presentation: toBase64Url(presentation) });
  const response = await fetch(url + target, { ...init, headers: { authorization } });
  const parameters = await parametersIn(response);
  return response.ok ? "admitted" : (parameters?.get("error") ?? `status ${response.status}`);
}

/** Presents a pseudonym with an honest proof and no audit. */
export async function barge(world: World, url: string, held: Held): Promise<string> {
  const challenged = await tryChallenge(world, url);
  return challenged ? submit(url, presentationOf(held, challenged)) : "unavailable";
}
