// Flags that several commands share.

import * as Flag from "effect/cli/Flag";
import * as Effect from "effect/Effect";
import * as Option from "effect/Option";
import { ENCODERS, RANGES } from "../list/encoder.ts";
import { DEFAULT_LIST_SETTINGS } from "../list/encoders.ts";
import type { FileError } from "../platform/files.ts";
import { readText } from "../platform/text.ts";

/** A required flag. `value` names its value in the help. */
export const required = <A>(flag: Flag.Flag<A>, value: string, description: string): Flag.Flag<A> =>
  flag.pipe(Flag.withMetavar(value), Flag.withDescription(description));

/** A flag that is undefined when absent. */
export const optional = <A>(
  flag: Flag.Flag<A>,
  value: string,
  description: string,
): Flag.Flag<A | undefined> =>
  required(flag, value, description).pipe(Flag.optional, Flag.map(Option.getOrUndefined));

/** A flag with no value. */
export const toggle = (name: string, description: string): Flag.Flag<boolean> =>
  Flag.Boolean(name).pipe(Flag.withoutNegation, Flag.withDescription(description), Flag.withDefault(false));

/** A whole number in a range. */
export const whole = (name: string, min: number, max: number): Flag.Flag<number> =>
  Flag.filter(
    Flag.Int(name),
    (value) => value >= min && value <= max,
    () => `a whole number from ${min} to ${max}`,
  );

/** A number above zero. */
export const positive = (name: string): Flag.Flag<number> =>
  Flag.filter(
    Flag.Finite(name),
    (value) => value > 0,
    () => "a number above 0",
  );

export const json = toggle("json", "Print JSON");
export const unsafe = toggle("unsafe", "Allow the ed25519 suite, with which a revoked client can get in");
export const insecureHttp = toggle("insecure-http", "Allow plain HTTP beyond this machine");
export const wallet = required(Flag.String("wallet"), "FILE", "The wallet");
export const caKey = required(Flag.String("ca-key"), "FILE", "The CA's ca.pub");
export const tlsCa = optional(
  Flag.String("tls-ca"),
  "FILE",
  "PEM certificates to trust for TLS, in place of the system's",
);
export const pseudonyms = optional(
  Flag.Int("pseudonyms"),
  "N",
  "Pseudonyms for each of this epoch and the next (default 1000)",
);

/** The contents of the file that `--tls-ca` names. */
export const readTlsCa = (path: string | undefined): Effect.Effect<string | undefined, FileError> =>
  path === undefined ? Effect.succeed(undefined) : readText(path);

export const encoder = optional(
  Flag.Literals("encoder", ENCODERS),
  "E",
  `How lists are encoded (default ${DEFAULT_LIST_SETTINGS.encoder})`,
);

/** The flags of `ListSettings`. */
export const listSettings = {
  encoder,
  rate: optional(
    Flag.Finite("fp-rate"),
    "P",
    `False-positive rate, from ${RANGES.rate.join(" to ")} (default 1e-6)`,
  ),
  hashes: optional(
    Flag.Int("hashes"),
    "K",
    "Bloom filters: positions for each token (default: to suit the rate)",
  ),
  levels: optional(Flag.Int("levels"), "N", "hbfa: number of filters (default 4)"),
  factor: optional(Flag.Int("factor"), "N", "hbfa: growth from one filter to the next (default 2)"),
  segmentBytes: optional(Flag.Int("segment-bytes"), "N", "redactable: bytes in a Merkle leaf (default 64)"),
};

/** The flags of a server. */
export const listening = {
  port: required(whole("port", 0, 65_535), "P", "Port to listen on, or 0 for any"),
  host: optional(Flag.String("host"), "ADDRESS", "Address to listen on (default 127.0.0.1)"),
  tlsCert: optional(Flag.String("tls-cert"), "FILE", "Serve HTTPS with this PEM certificate chain"),
  tlsKey: optional(Flag.String("tls-key"), "FILE", "The PEM private key for --tls-cert"),
  insecureHttp,
  keepAlive: optional(
    whole("keep-alive", 1, 86_400),
    "SECONDS",
    "Keep a connection open between requests for this long (default 5)",
  ),
  metricsPort: optional(whole("metrics-port", 0, 65_535), "P", "Serve Prometheus's /metrics on this port"),
  metricsHost: optional(
    Flag.String("metrics-host"),
    "ADDRESS",
    "Address for metrics, in plain HTTP (default 127.0.0.1)",
  ),
};
