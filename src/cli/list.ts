import * as Argument from "effect/cli/Argument";
import * as Command from "effect/cli/Command";
import * as Effect from "effect/Effect";
import { toHex } from "../base/bytes.ts";
import { layersNamed, preamble } from "../list/list.ts";
import { ribbonLength } from "../list/ribbon.ts";
import { seedsOf } from "../list/tokens.ts";
import { streamFile } from "../platform/files.ts";
import { inFile } from "../platform/text.ts";
import { strikesFor } from "../protocol/audit.ts";
import { receiveList } from "../verifier/receive.ts";
import { readTrustFile } from "../verifier/trust-file.ts";
import { caKey, json, unsafe } from "./flags.ts";
import { formatBytes, report, table } from "./output.ts";

const inspect = Command.make(
  "inspect",
  { file: Argument.String("FILE").pipe(Argument.withDescription("The list")), caKey, unsafe, json },
  Effect.fnUntraced(function* (flags) {
    const trust = yield* readTrustFile(flags.caKey);
    const { header } = yield* Effect.mapError(receiveList(trust, streamFile(flags.file)), inFile(flags.file));
    const { sequence, epoch, suite, rate } = header;
    const layers = layersNamed(header).map(({ root, ...ribbon }, i) => ({
      seed: toHex(seedsOf(header)[i]),
      ...{ root: toHex(root), ...ribbon, bytes: ribbonLength(ribbon) },
    }));
    const { encoder, ...parameters } =
      header.shape.encoder === "layered"
        ? { encoder: header.shape.encoder, layers: layers.length }
        : header.shape;
    const found = {
      ...{ sequence, epoch, suite, encoder, parameters, rate },
      strikes: strikesFor(rate),
      seed: toHex(header.seed),
      ...(layers.length > 0 && { layers }),
      id: toHex(header.id),
      headerBytes: header.bytes.length,
      bytes: preamble(header.bytes).length + header.bodyLength,
    };
    const rows = table({
      list: `${sequence}, for epoch ${epoch}; signature and contents verified`,
      suite,
      encoder: [encoder, ...Object.entries(parameters).map((entry) => entry.join(" "))].join(", "),
      rate: `${rate.toExponential()}; ${found.strikes} hits in a row prove a revocation`,
      ...(layers.length === 0 && { seed: found.seed }),
      ...Object.fromEntries(
        layers.map(({ seed, bytes, bits }, i) => [
          i === layers.length - 1 ? "bottom" : i === 0 ? "top" : "middle",
          `seed ${seed}, ${formatBytes(bytes)}, ${bits} bits a slot`,
        ]),
      ),
      size: formatBytes(found.bytes),
    });
    yield* report(flags.json, found, ...rows);
  }),
).pipe(Command.withDescription("Verify a list file whole, and show its header"));

export const list = Command.make("list").pipe(
  Command.withDescription("Revocation lists"),
  Command.withSubcommands([inspect]),
);
