import { describe, expect, test } from "vitest";
import { ENCODERS } from "../../../src/list/encoder.ts";
import { encoders } from "../../../src/list/encoders.ts";
import { countCosts } from "../../bench/layered/costs.ts";
import { shell } from "../../support/cli.ts";
import { fixture } from "../../support/fixture.ts";

const DEMAND = "plan --clients 100 --pseudonyms 200 --revocations 50";

describe("lara plan", () => {
  test("predicts the size of each encoder's list, and of its audits", async () => {
    const { tokens, walletBytes, issuedBytes, lists } = await shell().json(DEMAND);
    expect([tokens, walletBytes, issuedBytes]).toEqual([10_000, 32_000, 1_600_000]);
    expect(lists.map(({ encoder }: { encoder: string }) => encoder)).toEqual(ENCODERS);

    const { crypto, list, random } = fixture();
    for (const { encoder, capacity, listBytes, auditBytes, buildSeconds } of lists.slice(0, -1)) {
      expect(capacity).toBe(12_288);
      // The mean padding is half of 1,024.
      const { header, file, answer } = list({ encoder, capacity, padding: tokens + 512 });
      const { query, check } = encoders[header.shape.encoder];
      let downloaded = 0;
      for (let audit = 0; audit < 1000; audit++) {
        const entry = random(16);
        for (let round = 0, verdict = "undecided"; verdict === "undecided"; round++) {
          const bytes = answer(query(header, entry, round).bytes);
          verdict = check(crypto, header, entry, round, bytes);
          downloaded += bytes.length;
        }
      }
      expect(Math.abs(listBytes / file.length - 1), encoder).toBeLessThan(0.01);
      expect(Math.abs(auditBytes / (header.bytes.length + downloaded / 1000) - 1), encoder).toBeLessThan(
        0.15,
      );
      expect(buildSeconds).toEqual(expect.any(Number));
    }
  });

  test("says when to choose layered, and what each revocation then costs", async () => {
    expect((await shell().json(DEMAND)).recommended).toBe("compact");
    const large = "plan --clients 100000 --pseudonyms 50000 --revocations 1000";
    const { lists, recommended } = await shell().json(large);
    const { listBytes, auditBytes, revocationBytes } = lists.at(-1);
    expect([recommended, listBytes]).toEqual(["layered", 140_929_052]);
    expect(auditBytes).toBeLessThan(3000);
    // The count runs on while the list grows by a fifth.
    expect(Math.abs(revocationBytes / countCosts(1000, 50_000, 240).bytesSent - 1)).toBeLessThan(0.25);
  });

  test("shows the encoders that take the settings, and why the others do not", async () => {
    const text = await shell().ok(`${DEMAND} --segment-bytes 128 --threads 3`);
    expect(text).toMatch(
      /^encoder +list +audit +build on 3 threads\nredactable +44\.\d kB +\d+ bytes +about /m,
    );
    expect(text).toContain("not compact: the compact encoder has no segmentBytes setting");
  });

  test.each([
    ["plan --clients 5 --pseudonyms 10 --revocations 6", "--revocations is 6, but --clients only 5"],
    [`${DEMAND} --encoder bloom --fp-rate 0.5`, "the false-positive rate must be"],
    ["plan --clients 1000000000 --pseudonyms 1000000000 --revocations 1000000000", "would exceed"],
  ])("refuses %s", async (words, cause) => {
    const { code, stdout, stderr } = await shell().run(words);
    expect([code, stdout]).toEqual([2, ""]);
    expect(stderr).toContain(cause);
  });
});
