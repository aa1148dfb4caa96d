// An address that names the service, or any other site, would take a program around the agent.
import { orUndefined } from "../../base/errors.ts";
import { WELL_KNOWN } from "../routes.ts";

/** The agent's page that warns of leaving. Its query is the address, percent-encoded. */
export const ELSEWHERE = `${WELL_KNOWN}elsewhere?`;

/** Where a response was asked for. */
export interface Place {
  /** The service's origin. */
  readonly service: URL;
  /** The agent's. */
  readonly own: string;
  /** The request's path and query. */
  readonly target: string;
}

/** Where a reference leads: an address at the agent if it is the service's. Its characters are bytes. */
export function destination(reference: string, { service, own, target }: Place): URL | undefined {
  const ascii = reference.replace(
    /[\x80-\xff]/g,
    (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`,
  );
  const url = orUndefined(() => new URL(ascii, own + target));
  if (!url || !isWeb(url)) return url;
  // A service behind TLS often names itself with the wrong scheme.
  const ours = url.host === service.host || url.host === `${service.host}:443` || url.origin === own;
  return ours ? new URL(own + url.pathname + url.search + url.hash) : url;
}

/** Whether a URL is `http` or `https`. */
export const isWeb = (url: URL): boolean => url.protocol === "http:" || url.protocol === "https:";

/** A reference, changed if need be to stay at the agent. One to another site leads to a warning. */
export function confined(reference: string, place: Place): string {
  const url = destination(reference, place);
  if (!url || !isWeb(url)) return reference;
  if (url.origin !== place.own) return place.own + ELSEWHERE + encodeURIComponent(url.href);
  // A relative one stays as it is, since the page may have a base of its own.
  return orUndefined(() => new URL(reference, place.own).origin) === place.own ? reference : url.href;
}

/** The value of a `Refresh` header or tag, with its address confined. */
export function confinedRefresh(value: string, place: Place): string {
  const [, delay, address] = /^\s*([\d.]+)\s*[;,]?\s*(?:url\s*=\s*)?(.*)$/is.exec(value) ?? [];
  const quoted = /^(["'])(.*?)(?:\1|$)/s.exec(address ?? "")?.[2];
  return address ? `${delay}; url=${confined(quoted ?? address, place)}` : value;
}

/** Text of another syntax, such as CSS, with the agent's origin wherever the service's stands. */
export function renamed(text: string, { service, own }: Place): string {
  const host = service.host.replace(/[^\w-]/g, "\\$&");
  return text.replace(
    new RegExp(`(?:\\b(https?|wss?):|(?<![:\\w]))//${host}(?![\\w.:@-])`, "gi"),
    (_, scheme = "") => (/^ws/i.test(scheme) ? own.replace("http", "ws") : own),
  );
}
