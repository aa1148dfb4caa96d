// The bytes and the time of a whole authenticated request, against the size of the list. Every encoder
// has as many tokens as fill a Bloom filter of `filterBytes`.
import { rm, writeFile } from "node:fs/promises";
import { formatTrust } from "../../../src/crypto/trust.ts";
import { WHOLE_ENCODERS } from "../../../src/list/encoder.ts";
import { signHeader } from "../../../src/list/header.ts";
import { preamble } from "../../../src/list/list.ts";
import { fixture } from "../../support/fixture.ts";
import type { Experiment } from "../lab.ts";
import { mean, type Row } from "../measure.ts";
import { overHttp } from "../wire.ts";
import { RATE, TILE_BYTES, TILE_TOKENS, tiled } from "./tiled.ts";

export const latency: Experiment = async (lab) => {
  const { crypto, random, signer, trust, wallet } = fixture();
  const caKey = lab.path("ca.pub");
  await writeFile(caKey, formatTrust(crypto, trust));

  const rows: Row[] = [];
  for (let filterBytes = 1_250_000; filterBytes <= lab.sizes.filterBytes; filterBytes *= 10) {
    const tokens = Math.round(filterBytes / TILE_BYTES) * TILE_TOKENS;
    for (const encoder of WHOLE_ENCODERS) {
      const list = lab.path("list");
      const { parts, ...layout } = tiled(encoder, tokens);
      const header = { suite: trust.suite, epoch: 1, sequence: 1, seed: random(32), rate: RATE, ...layout };
      await writeFile(list, [preamble(signHeader(crypto, signer, header)), ...parts.splice(0)]);
      const verifier = await lab.serve("verifier", { "ca-key": caKey, list, "filter-budget": 1e6 });
      await rm(list);

      // About five gigabytes of downloads at most.
      const download = { bloom: filterBytes, hbfa: filterBytes / 5, redactable: 1, compact: 1 }[encoder];
      const count = Math.min(lab.sizes.authentications, Math.ceil((4 * lab.sizes.filterBytes) / download));
      const warmUp = download < 2e6 ? count : 0;
      const samples = await overHttp(wallet("client", 2 * count + 10), verifier.url, count, warmUp);
      await verifier.stop();
      rows.push({
        ...{ encoder, filterBytes, tokens, listBytes: layout.bodyLength, basis: "measured", requests: count },
        bytes: mean(samples.map(({ received, sent }) => received + sent)),
        seconds: mean(samples.map(({ seconds }) => seconds)),
      });
    }
  }
  return rows;
};
