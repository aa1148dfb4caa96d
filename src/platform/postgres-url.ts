// The one reading of a PostgreSQL URL. Each driver would read it in its own way, ignore what it does not
// know, and might quote a part of the password in its complaint.
import { createSecureContext } from "node:tls";
import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import * as Result from "effect/Result";
import { BadInput, orUndefined, quote } from "../base/errors.ts";
import { causeOf, type FileError } from "./files.ts";
import { readText } from "./text.ts";

/** The parameters that are honoured. They mean what they do in libpq. */
const PARAMETERS = [
  ...["host", "port", "user", "password", "dbname", "options", "connect_timeout"],
  ...["sslmode", "sslrootcert", "sslcert", "sslkey"],
];

const ON_THIS_MACHINE = /^(localhost|127(\.\d+){3}|::1|\/.*)$/i;

/** The PEM files of a TLS connection. With no `ca`, the system's roots are trusted. */
interface TlsFiles {
  readonly ca: string | undefined;
  readonly cert: string | undefined;
  readonly key: string | undefined;
}

/** What a URL says. */
export interface Address {
  /** A name, an IP address, or the directory of a Unix socket. */
  readonly host: string;
  readonly port: number;
  readonly user: string | undefined;
  readonly password: Redacted.Redacted<string> | undefined;
  readonly database: string | undefined;
  /** Options for the server. */
  readonly options: string | undefined;
  /** Seconds to wait for a connection, or 0 for no limit. */
  readonly timeout: number;
  readonly tls: TlsFiles | undefined;
}

/** The parts of a URL under the names of the parameters that may replace them. */
function partsOf(url: URL): Record<string, string | undefined> {
  const { hostname, port, username: user, password, pathname } = url;
  const parts = {
    host: hostname.replace(/^\[(.*)\]$/, "$1"),
    port,
    user,
    password,
    dbname: pathname.slice(1),
  };
  const decoded = Object.entries(parts).map(([name, part]) => [name, decodeURIComponent(part)]);
  // In libpq a plus is a plus. Only `options` has spaces, so there it still stands for one.
  const literal = new URLSearchParams(url.search.replaceAll("+", "%2B"));
  const options = ["options", url.searchParams.get("options") ?? ""];
  return Object.fromEntries([...decoded, ...literal, options].filter(([, value]) => value !== ""));
}

/** Reads a URL, and refuses any part of it that would not be honoured. */
export function parseDatabaseUrl(text: string): Result.Result<Address, BadInput> {
  const refuse = (why: string): Result.Result<never, BadInput> =>
    Result.fail(new BadInput({ message: `the PostgreSQL URL ${why}` }));
  const url = /^postgres(ql)?:\/\/[^#]*$/i.test(text) ? orUndefined(() => new URL(text)) : undefined;
  const parts = url && !/@/.test(url.pathname + url.search) && orUndefined(() => partsOf(url));
  if (!url || !parts) {
    return refuse("must be postgres://USER:PASSWORD@HOST:PORT/DATABASE, with each part percent-encoded");
  }

  const names = [...url.searchParams.keys()];
  for (const [at, name] of names.entries()) {
    // What follows a password may be the rest of it.
    const shown = names.slice(0, at).includes("password") ? "a parameter" : `the parameter ${quote(name)}`;
    if (!PARAMETERS.includes(name))
      return refuse(`has ${shown}, which we do not honour; we take ${PARAMETERS.join(", ")}`);
    if (names.indexOf(name) < at) return refuse(`has ${shown} twice`);
    if (url.searchParams.get(name) === "" && name.startsWith("ssl")) return refuse(`has an empty ${name}`);
  }

  const { host = "localhost", port = "5432", connect_timeout: timeout = "10" } = parts;
  const { sslmode, sslrootcert, sslcert: cert, sslkey: key } = parts;
  if (!/^[1-9]\d{0,4}$/.test(port) || Number(port) > 65_535) return refuse("needs a port from 1 to 65535");
  if (!/^\d{1,6}$/.test(timeout)) return refuse("needs connect_timeout in whole seconds");
  // The other modes do not check the server's name, or fall back to plain text.
  if (sslmode === undefined ? !ON_THIS_MACHINE.test(host) : !["verify-full", "disable"].includes(sslmode)) {
    return refuse("needs sslmode=verify-full, or sslmode=disable to allow plain text");
  }
  if (sslmode !== "verify-full" && (sslrootcert ?? cert ?? key)) {
    return refuse("names TLS files, so it needs sslmode=verify-full");
  }
  if ((cert === undefined) !== (key === undefined)) return refuse("needs sslcert and sslkey together");

  const ca = sslrootcert === "system" ? undefined : sslrootcert;
  return Result.succeed({
    ...{ host, port: Number(port), user: parts.user, database: parts.dbname, options: parts.options },
    password: parts.password === undefined ? undefined : Redacted.make(parts.password),
    timeout: Number(timeout),
    tls: sslmode === "verify-full" ? { ca, cert, key } : undefined,
  });
}

/** An address, with its TLS files read. */
export interface Endpoint extends Omit<Address, "tls"> {
  /** Options for `tls.connect`, or false for plain text. */
  readonly ssl: false | (TlsFiles & { readonly host: string; readonly rejectUnauthorized: true });
}

const readPem = Effect.fnUntraced(function* (parameter: string, path: string | undefined) {
  if (path === undefined) return undefined;
  const pem = yield* readText(path);
  // Node would take an empty root for none, and trust the system's.
  if (pem.includes("-----BEGIN ")) return pem;
  return yield* new BadInput({ message: `${parameter}: ${quote(path)} is not a PEM file` });
});

/** Reads a URL and the files that it names. */
export const endpointOf = Effect.fnUntraced(function* (url: string): Effect.fn.Return<Endpoint, FileError> {
  const { tls, ...address } = yield* Effect.fromResult(parseDatabaseUrl(url));
  if (tls === undefined) return { ...address, ssl: false };
  const pems = {
    ca: yield* readPem("sslrootcert", tls.ca),
    cert: yield* readPem("sslcert", tls.cert),
    key: yield* readPem("sslkey", tls.key),
  };
  yield* Effect.try({
    try: () => createSecureContext(pems),
    catch: (error) => new BadInput({ message: `sslcert and sslkey are not usable: ${causeOf(error)}` }),
  });
  // Without `host`, pg-boss's driver would check the certificate of an IP address against "localhost".
  return { ...address, ssl: { ...pems, host: address.host, rejectUnauthorized: true } };
});
