// Signed bodies that no CA should write. Every receiver takes them, and must read them alike.
import { concat, fromHex, uint } from "../../../src/base/bytes.ts";
import { sized } from "../../../src/base/wire.ts";
import { labels } from "../../../src/crypto/labels.ts";
import { formatTrust } from "../../../src/crypto/trust.ts";
import { signHeader } from "../../../src/list/header.ts";
import { preamble } from "../../../src/list/list.ts";
import { fixture } from "../../support/fixture.ts";
import { fixedBytes } from "./crypto-vectors.ts";

export function slack() {
  const { crypto, signer, trust, random } = fixture({ random: fixedBytes("slack") });
  function vector(name: string, shape, commitment: Uint8Array, body: Uint8Array, held, lacked) {
    const fields = { suite: trust.suite, epoch: 1, sequence: 1, seed: random(32), rate: 1e-2 };
    const header = signHeader(crypto, signer, { ...fields, shape, commitment, bodyLength: body.length });
    return {
      name,
      ca: formatTrust(crypto, trust),
      file: concat(preamble(header), body),
      held,
      lacked,
      expect: "accepted",
    };
  }

  /** A list of one bucket, whose gaps have 6 low bits. The byte 8a is the fingerprint 5 and a spare bit. */
  function bucket(name: string, hex: string, held: number[], lacked: number[]) {
    const entry = (fingerprint: number) => concat(new Uint8Array(12), uint(4, fingerprint));
    const root = crypto.sha256(Uint8Array.of(0), fromHex(hex));
    const shape = { encoder: "compact", buckets: 1, range: 3200 };
    return vector(
      `compact: ${name}`,
      shape,
      root,
      sized(2, fromHex(hex)),
      held.map(entry),
      lacked.map(entry),
    );
  }

  const spare = fromHex("f8");
  return [
    bucket("as a CA writes it", "8a", [5], [4, 6]),
    bucket("a spare zero byte", "8a00", [5], [4, 6]),
    bucket("a last gap cut short", "8b", [5], [4, 6]),
    bucket("a fingerprint beyond the range", "8a00000000000040", [5], [4, 6 + 50 * 64 - 3200]),
    vector(
      "bloom: unused bits set",
      { encoder: "bloom", bits: 3, hashes: 1 },
      crypto.sha256(labels.filter, spare),
      spare,
      [],
      Array.from({ length: 4 }, () => random(16)),
    ),
  ];
}
