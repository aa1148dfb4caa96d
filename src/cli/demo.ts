// The story that `lara demo` tells. Every figure in it is measured, and every claim is checked.
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import * as Console from "effect/Console";
import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import * as Result from "effect/Result";
import { createDirectory } from "../authority/creation.ts";
import { openDirectory, pathsOf } from "../authority/directory.ts";
import { concat } from "../base/bytes.ts";
import { Unavailable } from "../base/errors.ts";
import { Crypto } from "../crypto/crypto.ts";
import { bytesOf, parseLara } from "../http/auth-header.ts";
import { listen } from "../http/listen.ts";
import { acknowledge } from "../http/verifier/gateway.ts";
import { createClient } from "../library/client.ts";
import { exportList } from "../library/export-list.ts";
import { provision } from "../library/provision.ts";
import { scopedVerifier } from "../library/verifier.ts";
import type { EncoderName } from "../list/encoder.ts";
import { entryOf } from "../list/entry.ts";
import type { VerifiedHeader } from "../list/header.ts";
import { inputOf, seedsOf, suiteOf } from "../list/tokens.ts";
import { onFile, streamFile } from "../platform/files.ts";
import { bind, decodePresentation } from "../protocol/messages.ts";
import { receiveList } from "../verifier/receive.ts";
import { readTrustFile } from "../verifier/trust-file.ts";
import { counted, formatBytes, formatSeconds } from "./output.ts";

const PSEUDONYMS = 1000;

const took = (duration: Duration.Duration): string => formatSeconds(Duration.toMillis(duration) / 1000);

const claim = (holds: boolean, line: string): Effect.Effect<void, Unavailable> =>
  holds
    ? Console.log(line)
    : Effect.fail(new Unavailable({ message: `the demo failed to show: ${line.trim()}` }));

/** A verifier on loopback that keeps every credential it is shown, and counts the bytes on its wire. */
const nosyVerifier = Effect.fnUntraced(function* (caKey: string, list: string) {
  const listener = yield* listen({ port: 0 });
  const guard = yield* scopedVerifier({ caKey, list, origin: listener.url });
  const credentials: string[] = [];
  const sockets = new Set<{ readonly bytesRead: number; readonly bytesWritten: number }>();
  yield* listener.handle((request, response) => {
    sockets.add(request.socket);
    if (request.headers.authorization) credentials.push(request.headers.authorization);
    guard.middleware(request, response, () => acknowledge(request, response));
  });
  const traffic = (): number =>
    [...sockets].reduce((sum, socket) => sum + socket.bytesRead + socket.bytesWritten, 0);
  return { url: listener.url, guard, credentials, traffic };
});

/** The token in a credential that a verifier recorded under a list. */
const tokenIn = Effect.fnUntraced(function* (credential: string, header: VerifiedHeader, origin: string) {
  const crypto = yield* Crypto;
  const parameters = (yield* Effect.fromResult(parseLara(credential))) ?? new Map<string, string>();
  const bytes = yield* Effect.fromResult(bytesOf(parameters, "presentation"));
  const { certificate, nonce, proof } = yield* Effect.fromResult(decodePresentation(crypto, bytes));
  const ad = bind(crypto, header.id, nonce, { origin, method: "GET", target: "/" });
  return suiteOf(crypto, header).verify(certificate.publicKey, inputOf(crypto, header), ad, proof);
});

/** Runs the demo in a temporary directory. */
export const runDemo = Effect.fnUntraced(function* (encoder: EncoderName | undefined) {
  const home = yield* Effect.acquireRelease(
    onFile("create a directory in", tmpdir(), () => mkdtemp(join(tmpdir(), "lara-demo-"))),
    (path) => Effect.promise(() => rm(path, { recursive: true, force: true })),
  );
  const [dir, listFile] = [join(home, "ca"), join(home, "current.list")];
  const caKey = pathsOf(dir).publicKey;
  const walletOf = (name: string): string => join(home, `${name}.wallet`);

  yield* createDirectory(dir, { encoder });
  const ca = yield* openDirectory(dir);
  const enrollees = ["Alice", "Bob"].map((name) => ({
    name,
    pseudonyms: PSEUDONYMS,
    wallet: walletOf(name),
  }));
  const [enrolling] = yield* Effect.timed(provision(ca, enrollees));
  const first = yield* exportList(ca, listFile);
  const verifier = yield* nosyVerifier(caKey, listFile);
  yield* Console.log(
    `1. A CA gives Alice and Bob ${counted(PSEUDONYMS, "one-time pseudonym")} an epoch each (${took(enrolling)}).`,
  );
  yield* Console.log(
    `   A verifier at ${verifier.url} holds its first list (${first.shape.encoder} encoder).`,
  );

  const visit = Effect.fnUntraced(function* (name: string) {
    const [bytes, shown] = [verifier.traffic(), verifier.credentials.length];
    const fetched = createClient({ wallet: walletOf(name) }).effect.fetch(verifier.url);
    const [time, outcome] = yield* Effect.timed(
      Effect.result(Effect.tap(fetched, (response) => Effect.promise(() => response.text()))),
    );
    return {
      admitted: Result.isSuccess(outcome) && outcome.success.ok,
      revoked: Result.isFailure(outcome) && outcome.failure._tag === "Revoked",
      shown: verifier.credentials.length - shown,
      cost: `${formatBytes(verifier.traffic() - bytes)} on the wire, ${took(time)}`,
    };
  });

  yield* Console.log("\n2. Each checks the list, and only then shows a fresh pseudonym.");
  for (const name of ["Alice", "Bob", "Bob"]) {
    const { admitted, cost } = yield* visit(name);
    yield* claim(admitted, `   ${name} gets in (${cost}).`);
  }
  const records = [...verifier.credentials];

  const [revoking, { sequence, bytes }] = yield* Effect.timed(ca.revoke(["Bob"]));
  yield* Console.log(
    `\n3. The CA revokes Bob: list ${sequence} has a new seed (${formatBytes(bytes)}, ${took(revoking)}).`,
  );
  const { length: layers } = seedsOf(yield* exportList(ca, listFile));
  if (layers > 1)
    yield* Console.log(
      `   Only the top one of its ${layers} layers is new; the first list's is kept under it.`,
    );
  yield* Effect.sleep("10 millis").pipe(
    Effect.repeat({ until: () => verifier.guard.list()?.sequence === sequence, times: 1000 }),
  );
  const bob = yield* visit("Bob");
  yield* claim(bob.revoked, `   Bob's check proves that he is revoked (${bob.cost}).`);
  yield* claim(
    bob.shown === 0,
    `   He showed the verifier ${counted(bob.shown, "pseudonym")}, and never sent his request.`,
  );
  const alice = yield* visit("Alice");
  yield* claim(alice.admitted, `   Alice still gets in (${alice.cost}).`);

  const list = yield* receiveList(yield* readTrustFile(caKey), streamFile(listFile));
  const tokens = yield* Effect.forEach(records, (credential) => tokenIn(credential, first, verifier.url));
  // The first list has one seed, so each record is one token. It is tried in every layer of the new list.
  const listed = (token: Uint8Array): boolean =>
    list.has(concat(...seedsOf(list.header).map(() => entryOf(token))));
  const matches = tokens.filter((token) => token === undefined || listed(token)).length;
  yield* Console.log(
    `\n4. The verifier looks in the new list for the ${counted(tokens.length, "token")} it saw in step 2.`,
  );
  yield* claim(matches === 0, `   It finds ${matches}, so it cannot tell which of those visits were Bob's.`);
}, Effect.scoped);
