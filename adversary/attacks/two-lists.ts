// Attacks by a verifier that holds lists from both sides of a revocation, and shows one after the other.
import type { Client } from "../../src/library/client.ts";
import { PaperCa } from "../published/authority.ts";
import { PaperClient } from "../published/client.ts";
import { FORMS } from "../published/scheme.ts";
import { type Opening, PaperVerifier } from "../published/verifier.ts";
import { at, type Exchange, HANG_UP, openStage, type Script, showing, stale } from "../rig/stage.ts";
import { type Member, type Published, underEachEncoder, type World } from "../rig/world.ts";
import { type Attack, given, inTurn, judge, range } from "../row.ts";

/** Shows the new list, answers `answers` audits under it, calls it stale, and from then on shows the old. */
const newThenOld =
  (newer: Published, old: Published, answers: number): Script =>
  (seen, earlier) => {
    if (earlier.some(({ move }) => move.status === 409)) return showing(old)(seen);
    return seen.step === "audit" && at("audit", earlier).length === answers
      ? stale(seen)
      : showing(newer)(seen);
  };

/** N3. */
export const newListFirst: Attack = {
  id: "N3",
  title: "A verifier spots a revoked client, then offers it an old list",
  expected: "broken",
  asPublished() {
    const ca = new PaperCa("redactable");
    const mallory = new PaperClient(ca.publicKey, ca.enrol("mallory"), { spendOnAudit: true });
    const old = ca.publish();
    const verifier = new (class extends PaperVerifier {
      override open(positions: readonly number[]): Opening {
        const opening = super.open(positions);
        if (opening !== "revoked") return opening;
        this.list = old;
        return "hang up";
      }
    })(ca.publicKey, ca.revoke("mallory"));
    // The paper has no rule for a broken handshake, so its client tries again.
    if (mallory.authenticate(verifier) === "aborted") mallory.authenticate(verifier);
    return judge([verifier.list === old && verifier.requests.length > 0], "disclosed");
  },
  async product() {
    const tries = await underEachEncoder(async (world) => {
      const mallory = await world.enrol("mallory");
      const old = await world.list();
      const newer = await world.revoke(mallory);
      const stage = await openStage(world);
      given(
        (await stage.visit(mallory, showing(old))).requests.length === 1,
        "the old list alone draws a request",
      );
      return inTurn(
        [0, 1],
        async (answers) => (await stage.visit(mallory, newThenOld(newer, old, answers))).requests.length > 0,
      );
    });
    return judge(tries.flat(), "disclosed");
  },
};

/** Shows a list, and answers as much of an audit as it can without proving to a client that it is revoked. */
export const withholding =
  (list: Published): Script =>
  (seen, earlier) => {
    const { shape } = list.header;
    const answered = earlier.length - 1 - earlier.findLastIndex(({ step }) => step === "challenge");
    // A whole filter settles every pseudonym at once. A part of one settles a single pseudonym.
    const safe = shape.encoder === "hbfa" ? shape.levels - 1 : shape.encoder === "bloom" ? 0 : 1;
    return seen.step === "audit" && answered >= safe ? HANG_UP : showing(list)(seen);
  };

/** Takes a request under the old list, calls it stale, and meets whoever comes back with `then`. */
const afterRequest =
  (old: Published, then: Script): Script =>
  (seen, earlier) => {
    if (at("request", earlier).length > 0) return then(seen, earlier);
    return seen.step === "request" ? stale(seen) : showing(old)(seen);
  };

/** Whether a verifier tells the request of one revocation's client from that of the next. */
async function singlesOut(world: World, retries: number): Promise<boolean[]> {
  const members = await inTurn(["mallory", "trudy"], (name) => world.enrol(name, 16));
  const [old, newer] = [await world.list(), await world.revoke(members[0])];
  await world.revoke(members[1]);
  const stage = await openStage(world);

  const retrying = (member: Member): Pick<Client, "fetch"> => ({
    fetch: (url) => range(retries).reduce((sent) => sent.catch(() => member.fetch(url)), member.fetch(url)),
  });
  // The first byte of a redactable answer says whether the positions asked for are all set.
  const trace = ({ step, move }: Exchange): string =>
    `${step} ${newer.header.shape.encoder === "redactable" && move.body?.[0] === 0xff}`;

  return inTurn([withholding(newer), showing(newer)], async (then) => {
    const visits = await inTurn(members, (member) => stage.visit(retrying(member), afterRequest(old, then)));
    given(
      visits.every(({ requests }) => requests.length > 0),
      "the old list draws both requests",
    );
    const [victim, other] = visits.map(({ exchanges }) => exchanges.map(trace).join());
    return victim !== other;
  });
}

/** N4. */
export const oldListFirst: Attack = {
  id: "N4",
  title: "A verifier takes a request, then tests its sender on a new list",
  expected: "broken",
  asPublished() {
    const tries = FORMS.map((form) => {
      const ca = new PaperCa(form);
      const clients = ["mallory", "trudy"].map((name) => new PaperClient(ca.publicKey, ca.enrol(name)));
      const [old, newer] = [ca.publish(), ca.revoke("mallory")];
      ca.revoke("trudy");
      const [victim, other] = clients.map((client) => {
        const verifier = new (class extends PaperVerifier {
          override admits(...request: Parameters<PaperVerifier["admits"]>): boolean {
            this.list = newer;
            return super.admits(...request);
          }
        })(ca.publicKey, old);
        if (client.authenticate(verifier) === "refused") client.authenticate(verifier);
        return verifier.requests.length;
      });
      return victim > 0 && victim !== other;
    });
    return judge(tries, "singled out");
  },
  async product() {
    const controls = await underEachEncoder((world) => singlesOut(world, 1));
    given(
      controls.every((tries) => tries.includes(true)),
      "under every encoder, a client that tries again after its request is singled out",
    );
    return judge((await underEachEncoder((world) => singlesOut(world, 0))).flat(), "singled out");
  },
};
