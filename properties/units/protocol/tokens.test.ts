// What revocation and unlinkability ask of a token: one for each key and seed, and another for any other.
import { expect, test } from "vitest";
import { add, gammaOf, proveGamma, TORSION } from "../../../adversary/rig/forgery.ts";
import { toHex } from "../../../src/base/bytes.ts";
import { beginAudit } from "../../../src/protocol/audit.ts";
import { spend } from "../../../src/protocol/wallet.ts";
import { fixture, must } from "../../support/fixture.ts";

function scene() {
  const { crypto, wallet, list, random } = fixture();
  const [first, rest] = must(spend(crypto, wallet("alice", 2), 1));
  const [second] = must(spend(crypto, rest, 1));
  return { crypto, random, pseudonyms: [first, second], headers: [list().header, list().header] };
}

test("a token differs with its pseudonym and with its list's seed", () => {
  const { crypto, pseudonyms, headers } = scene();
  const tokens = headers.flatMap((header) =>
    pseudonyms.map((pseudonym) => toHex(beginAudit(crypto, header, pseudonym).evaluation.token)),
  );
  expect(new Set(tokens).size).toBe(4);
});

test("the holder of a key can prove no second token for a seed", () => {
  const { crypto, random, pseudonyms, headers } = scene();
  const { vrf } = crypto.suites;
  const [own, other] = pseudonyms.map(({ key }) => ({ key, certificate: { publicKey: vrf.publicKey(key) } }));
  const challenged = { header: headers[0], input: vrf.input(headers[0].seed), ad: random(32) };
  const { input, ad } = challenged;
  const proven = (Gamma: Uint8Array) =>
    vrf.verify(own.certificate.publicKey, input, ad, proveGamma(own, challenged, Gamma));

  const Gamma = gammaOf(own, challenged);
  const claims = [
    gammaOf(other, challenged),
    input,
    ...TORSION,
    ...TORSION.map((point) => add(Gamma, point)),
  ];
  expect(claims.map(proven).filter(Boolean)).toEqual([vrf.evaluate(own.key, input).token]);
});
