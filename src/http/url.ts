import * as Effect from "effect/Effect";
import { BadInput, orUndefined, quote } from "../base/errors.ts";

/** Whether a host name or address never leaves this machine. */
export const isLoopback = (host: string): boolean =>
  /^(localhost|127(\.\d{1,3}){3}|::1|\[::1\])$/i.test(host);

/** Whether a host name is a Tor onion service's. Tor encrypts and authenticates the whole way to one. */
export const isOnion = (host: string): boolean => /\.onion\.*$/i.test(host);

/** A URL's host name, or its address without brackets. */
export const bareHost = (url: URL): string => url.hostname.replace(/^\[|\]$/g, "");

/** The port of an `http` or `https` URL. */
export const portOf = (url: URL): number => Number(url.port || (url.protocol === "https:" ? 443 : 80));

/** An `http` or `https` URL with no user name or password in it. */
export function parseUrl(text: string): Effect.Effect<URL, BadInput> {
  const url = orUndefined(() => new URL(text));
  // Text with an @ is never echoed, since it may hold a password.
  const shown = text.includes("@") ? "the address" : quote(text);
  if (url?.protocol !== "http:" && url?.protocol !== "https:") {
    return Effect.fail(new BadInput({ message: `${shown} is not an http:// or https:// URL` }));
  }
  if (url.username || url.password)
    return Effect.fail(new BadInput({ message: "a URL may not hold credentials" }));
  // Node 20's parser leaves the dots in `/a/.b/../c`, and a server's may not. Its setter resolves them.
  if (url.pathname.includes("/.")) url.pathname = `${url.pathname}`;
  return Effect.succeed(url);
}

/** The origin that `text` names. It may have no path, query or fragment. */
export const parseOrigin = (text: string): Effect.Effect<string, BadInput> =>
  Effect.flatMap(parseUrl(text), ({ href, origin }) =>
    href === `${origin}/`
      ? Effect.succeed(origin)
      : Effect.fail(
          new BadInput({ message: `${quote(text)} must be an origin, with no path, as in ${origin}` }),
        ),
  );

/** A URL to which credentials may go: `https`, loopback or an onion service, unless the user insists. */
export const parseSecureUrl = (
  text: string,
  insecureHttp: boolean | undefined,
): Effect.Effect<URL, BadInput> =>
  Effect.flatMap(parseUrl(text), (url) =>
    url.protocol === "https:" || isLoopback(url.hostname) || isOnion(url.hostname) || insecureHttp
      ? Effect.succeed(url)
      : Effect.fail(
          new BadInput({ message: `${url.origin} is plain HTTP; use https, or pass \`insecureHttp\`` }),
        ),
  );

/** `path`, which starts with a slash, under a base URL that may have a path of its own. */
export const under = (base: URL, path: string): URL =>
  new URL(base.origin + base.pathname.replace(/\/$/, "") + path);
