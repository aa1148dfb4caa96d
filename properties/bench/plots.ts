// Draws each of the paper's experiments from its saved results. Filled points are measured, and hollow
// ones computed.
import { writeFileSync } from "node:fs";
import { parse, View } from "vega";
import { compile, type TopLevelSpec } from "vega-lite";
import { DATA, saved } from "./data.ts";

interface Plot {
  /** The experiment, or several. */
  readonly from: string | readonly string[];
  readonly title: string;
  readonly x: object;
  readonly y: object;
  readonly color: object;
  /** What tells the panels apart. */
  readonly column?: object;
}

const linear = (field: string, title: string, axis: object = {}) => ({
  field,
  title,
  type: "quantitative",
  axis,
});

/** A logarithmic axis with a tick at each power of ten, or else at `values`. */
const log = (field: string, title: string, labelExpr: string, values?: number[]) => ({
  ...linear(field, title, {
    labelExpr,
    values: values ?? Array.from({ length: 15 }, (_, i) => 10 ** (i - 4)),
  }),
  scale: { type: "log", nice: false, padding: 10 },
});

const COUNT = "format(datum.value, '~s')";
const BYTES = "replace(format(datum.value, '.3~s'), /([a-zA-Z]?)$/, ' $1B')";
const SECONDS =
  "datum.value < 1 ? format(1000 * datum.value, '~f') + ' ms' : format(datum.value, ',') + ' s'";
const RATE = "'rate ' + format(datum.value, '.0e')";

const series = (field: string, title: string | null, labelExpr = "datum.label") => ({
  ...{ field, title, type: "nominal" },
  legend: { labelExpr, symbolType: "stroke", symbolStrokeWidth: 3 },
});

const panels = (field: string, labelExpr: string) => ({
  field,
  title: null,
  header: { labelExpr, labelFontSize: 12 },
});

const FILTER = log("filterBytes", "Size of a single Bloom filter of the same tokens", BYTES);
const HASHES = panels("hashes", "datum.value + ' hashes'");

const PLOTS: Readonly<Record<string, Plot>> = {
  enforcement: {
    from: ["compact-enforcement", "layered-enforcement", "layered-largest"],
    title: "From an order to its enforcement, at one revocation every 3 s",
    x: log("tokens", "Tokens revoked before", COUNT, [5e5, 5e6, 5e7, 125e6]),
    y: log("medianSeconds", "Median time", SECONDS),
    color: series("encoder", null),
  },
  generation: {
    from: "generation",
    title: "From an order to the signed list",
    x: log("pseudonyms", "Pseudonyms for each client", COUNT, [50, 500, 5000, 50_000]),
    y: log("seconds", "Time", SECONDS),
    color: series("scheme", null),
    column: panels("nth", "'revocation ' + format(datum.value, ',')"),
  },
  "hbfa-overhead": {
    from: "hbfa-overhead",
    title: "What HBFA adds to the build of a single filter",
    x: log("tokens", "Tokens", COUNT, [5e5, 5e6, 5e7]),
    y: log("seconds", "Time", SECONDS),
    color: series("levels", "Levels"),
    column: HASHES,
  },
  "merkle-signing": {
    from: "merkle-signing",
    title: "Hashing a filter's tree and signing its root",
    x: log("filterBytes", "Filter", BYTES),
    y: log("seconds", "Time", SECONDS),
    color: series("segmentBytes", "Segment, bytes"),
  },
  "list-size": {
    from: "list-size",
    title: "The size of a list at its capacity",
    x: log("tokens", "Tokens", COUNT),
    y: log("bytes", "Size", BYTES),
    color: series("encoder", null),
    column: panels("rate", RATE),
  },
  "hbfa-transfer": {
    from: "hbfa-transfer",
    title: "A good client's mean download with HBFA, 5 hashes",
    x: {
      ...linear("levels", "Levels", { tickMinStep: 1 }),
      scale: { zero: false, nice: false, padding: 10 },
    },
    y: linear("share", "Share of the largest level", { format: "%" }),
    color: series("factor", "Factor"),
    column: panels("rate", RATE),
  },
  "merkle-transfer": {
    from: "merkle-transfer",
    title: "A proof of absence with redactable",
    x: log("segmentBytes", "Segment, bytes", "datum.value", [8, 16, 32, 64, 128, 256, 512, 1024]),
    y: linear("bytes", "Bytes"),
    color: series("filterBytes", "Filter", BYTES),
    column: HASHES,
  },
  "authentication-bytes": {
    from: "latency",
    title: "Bytes of one authenticated request, both ways, with HTTP",
    x: FILTER,
    y: log("bytes", "Bytes", BYTES),
    color: series("encoder", null),
  },
  "authentication-time": {
    from: "latency",
    title: "Time of one authenticated request over loopback",
    x: FILTER,
    y: log("seconds", "Mean time", SECONDS),
    color: series("encoder", null),
  },
};

function specOf({ from, title, x, y, color, column }: Plot): TopLevelSpec {
  const points = (basis: string, mark: object) => ({
    transform: [{ filter: { field: "basis", equal: basis } }],
    mark: { type: "point", size: 40, opacity: 1, ...mark },
  });
  const panel = {
    width: column ? 210 : 380,
    height: 230,
    encoding: { x, y, color },
    layer: [
      { mark: "line", encoding: { y: { ...y, aggregate: "mean" } } },
      points("computed", { filled: false, fill: "white" }),
      points("measured", { filled: true }),
    ],
  };
  return {
    title: { text: title, subtitle: "Filled points are measured, hollow ones computed", anchor: "start" },
    data: { values: [from].flat().flatMap(saved) },
    background: "white",
    padding: 12,
    config: { aria: false, axis: { gridColor: "#eee" }, legend: { labelLimit: 0 }, title: { offset: 12 } },
    ...(column ? { facet: { column }, spec: panel } : panel),
  } as TopLevelSpec;
}

export async function drawPlots(): Promise<void> {
  for (const [name, plot] of Object.entries(PLOTS)) {
    const view = new View(parse(compile(specOf(plot)).spec), { renderer: "none" });
    writeFileSync(new URL(`${name}.svg`, DATA), `${await view.toSVG()}\n`);
  }
}
