// Generated strategies for a pair of colluding verifiers, and what a client must keep to against any of them.
import fc from "fast-check";
import { challengeFrom, rewrite, submit } from "../../../adversary/rig/rogue.ts";
import {
  challengeWith,
  HANG_UP,
  openStage,
  presentationIn,
  refusal,
  stale,
  TARGET,
} from "../../../adversary/rig/stage.ts";
import { inWorld, type World } from "../../../adversary/rig/world.ts";
import { concat, equal, toHex } from "../../../src/base/bytes.ts";
import { FAILURES } from "../../../src/base/invalid.ts";
import { strikesFor } from "../../../src/protocol/audit.ts";
import { DEFAULT_RESTARTS } from "../../../src/protocol/client.ts";

const DEVIATIONS = [
  "hang up",
  "status",
  "redirect",
  "refuse",
  "foreign",
  "splice",
  "flip",
  "truncate",
  "oversize",
];

/** One move for each HTTP request: a deed, the list to show if it is a challenge, and a number to vary the deed. */
const move = fc.record({
  deed: fc.oneof(
    { weight: 8, arbitrary: fc.constant("follow") },
    { weight: 2, arbitrary: fc.constant("stale") },
    { weight: 2, arbitrary: fc.constantFrom(...DEVIATIONS) },
  ),
  list: fc.nat(3),
  n: fc.nat(1 << 20),
});

export const strategy = fc.record({
  victim: fc.constantFrom("alice", "mallory"),
  origin: fc.nat(1),
  moves: fc.array(move, { minLength: 16, maxLength: 16 }),
});

function corrupt({ deed, n }, bytes: Uint8Array, other: Uint8Array): Uint8Array {
  // From the second byte on, since the first of a redactable answer may name another true proof.
  const at = 1 + (n % Math.max(bytes.length - 1, 1));
  if (deed === "splice") return concat(bytes.subarray(0, at), other.subarray(at));
  if (deed === "flip") return bytes.map((byte, i) => (i === at ? byte ^ 1 : byte));
  if (deed === "truncate") return bytes.subarray(0, at);
  return deed === "oversize" ? concat(bytes, new Uint8Array(1 + (n % 2 ? n : n % 9))) : bytes;
}

/** Sets the scene. `standIn` may replace each client. The result plays a strategy, and names the rules broken. */
export async function arena(world: World, pseudonyms: number, standIn = (member) => member) {
  const members = {
    alice: await world.enrol("alice", pseudonyms),
    mallory: await world.enrol("mallory", pseudonyms),
  };
  const clients = { alice: standIn(members.alice), mallory: standIn(members.mallory) };
  // Only the first list clears Mallory. The last is of the next epoch.
  const lists = [await world.list(), await world.revoke(members.mallory), await world.republish()];
  lists.push(await world.ca.rollover().then(() => world.list()));
  const foreign = await inWorld({ encoder: lists[0].header.shape.encoder }, (other) => other.list());
  const stages = [await openStage(world), await openStage(world)];
  const honest = await world.verifier(lists[0]);
  let lured = 0;
  const lure = await world.serve((_, response) => response.end(String(++lured)));
  const shown = new Set<string>();

  return async ({ victim, origin, moves }) => {
    const broken = new Set<string>();
    const spent = async () =>
      (await members[victim].status()).epochs.reduce((sum, epoch) => sum + epoch.spent, 0);
    const before = await spent();
    let list = lists[0];
    let told = false;
    let proven = false;

    async function respond(seen, chosen) {
      const { deed, n } = chosen;
      if (deed === "hang up") return HANG_UP;
      if (deed === "stale" && seen.step !== "challenge") return stale(seen);
      if (deed === "status") return { status: [200, 204, 304, 400, 401, 404, 409, 429, 500, 999][n % 10] };
      if (deed === "redirect") return { status: [301, 302, 307, 308][n % 4], headers: { location: lure } };
      if (deed === "refuse") return refusal(FAILURES[n % FAILURES.length]);
      if (seen.step === "request") return deed === "follow" && n % 2 ? stale(seen) : { status: 200 };

      if (seen.step === "challenge") {
        list = lists[chosen.list];
        const header =
          deed === "foreign"
            ? foreign.header.bytes
            : corrupt(chosen, list.header.bytes, lists[(chosen.list + 1) % 4].header.bytes);
        // A splice that cuts early enough is the other header, whole.
        list = lists.find((each) => equal(each.header.bytes, header)) ?? list;
        told ||= equal(header, list.header.bytes) && list !== lists[0];
        // The nonce is relayed from the honest verifier, so that only the origin stands in a replay's way.
        return challengeWith(header.subarray(0, 9000), (await challengeFrom(world, honest.url)).nonce);
      }
      const truth = list.answer(seen.message);
      const other = (list === lists[1] ? lists[2] : lists[1]).body;
      const body = deed === "foreign" ? foreign.body : corrupt(chosen, truth, other);
      proven = equal(body, truth);
      return { status: 200, body };
    }

    const { ending, requests } = await stages[origin].visit(clients[victim], (seen, earlier) => {
      if (seen.step === "request") {
        if (!proven) broken.add("no request without a true proof");
        if (told && victim === "mallory") broken.add("no request once shown a list that revokes");
      } else {
        proven = false;
        if (JSON.stringify(seen).includes(TARGET)) broken.add("nothing of the request before its time");
      }
      return respond(seen, moves[earlier.length] ?? { deed: "hang up" });
    });

    for (const request of requests) {
      const key = toHex(presentationIn(request).certificate.publicKey);
      if (shown.has(key)) broken.add("no pseudonym twice");
      shown.add(key);
      if ((await submit(honest.url, request.message)) === "admitted") broken.add("no use at another origin");
    }
    if ((await spent()) - before > (1 + DEFAULT_RESTARTS) * strikesFor(list.header.rate))
      broken.add("bounded spending");
    if (lured > 0) broken.add("no redirect followed");
    if (ending === "Revoked" && !(told && victim === "mallory")) broken.add("no false verdict");
    if (!["admitted", "Revoked", "Unavailable", "VerifierMisbehaved"].includes(ending))
      broken.add(`no ${ending}`);
    if (ending === "Revoked") await rewrite(members[victim], { revoked: false });
    return { ending, broken: [...broken] };
  };
}
