// Attacks by a verifier that holds lists from both sides of a revocation, and shows one after the other.
import type { ClientOptions } from "../../src/library/client.ts";
import { PaperCa } from "../published/authority.ts";
import { PaperClient } from "../published/client.ts";
import { FORMS } from "../published/scheme.ts";
import { type Opening, PaperVerifier } from "../published/verifier.ts";
import { at, HANG_UP, openStage, type Script, showing, stale } from "../rig/stage.ts";
import { type Published, underEachEncoder } from "../rig/world.ts";
import { type Attack, given, inTurn, judge, tally } from "../row.ts";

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

/** Shows a list, but hangs up once one pseudonym's audit can have ended, so as to withhold the verdict. */
export const withholding =
  (list: Published): Script =>
  (seen, earlier) => {
    const { shape } = list.header;
    const audits = earlier.length - 1 - earlier.findLastIndex(({ step }) => step === "challenge");
    return seen.step === "audit" && audits >= (shape.encoder === "hbfa" ? shape.levels : 1)
      ? HANG_UP
      : showing(list)(seen);
  };

/** Takes a request under the old list, calls it stale, and shows the new list to whoever comes back. */
const oldThenNew =
  (old: Published, newer: Published): Script =>
  (seen, earlier) => {
    if (at("request", earlier).length > 0) return withholding(newer)(seen, earlier);
    return seen.step === "request" ? stale(seen) : showing(old)(seen);
  };

/** Under each encoder, whether the verifier tells the client of one revocation from that of the next. */
const singledOut = (options: Partial<ClientOptions>): Promise<boolean[]> =>
  underEachEncoder(async (world) => {
    const members = await inTurn(["mallory", "trudy"], (name) => world.enrol(name, 8, options));
    const [old, newer] = [await world.list(), await world.revoke(members[0])];
    await world.revoke(members[1]);
    const stage = await openStage(world);
    const visits = await inTurn(members, (member) => stage.visit(member, oldThenNew(old, newer)));
    given(
      visits.every(({ requests }) => requests.length > 0),
      "both disclose a request under the old list",
    );
    const [victim, other] = visits.map(({ exchanges }) => exchanges.map(({ step }) => step).join());
    return victim !== other;
  });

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
    const [usual, once] = [await singledOut({}), await singledOut({ restarts: 0 })];
    const detail = `${tally(usual)} singled out by default, ${tally(once)} with restarts: 0`;
    if (once.includes(true)) return { outcome: "broken", detail };
    return { outcome: usual.includes(true) ? "measured" : "held", detail };
  },
};
