// What the agent says when it answers a request itself.
import { type ServerResponse, STATUS_CODES } from "node:http";
import { printable } from "../../base/errors.ts";

/** Names the reason on each of the agent's own answers. The service cannot set it. */
export const REASON_HEADER = "lara-agent";

const PAGES = {
  revoked: [
    403,
    "You are revoked",
    "A list that your CA signed proves it. This request was not sent. Ask the CA's operator about it.",
  ],
  "out-of-pseudonyms": [
    429,
    "You are out of pseudonyms",
    "This request was not sent. Wait a while, so that the CA cannot match the two by their time, and then run: lara client renew --wallet FILE",
  ],
  misbehaved: [
    502,
    "The verifier misbehaved",
    "It broke the protocol, or the address is not a LARA verifier's. This does not mean that you are revoked. Check the address, and tell the service's operator.",
  ],
  unavailable: [
    503,
    "The service did not answer",
    "The network, your proxy or the service failed. The request may have arrived, and was not sent again.",
  ],
  wallet: [500, "Your wallet cannot be used", "This request was not sent."],
  "list-changed": [
    409,
    "The verifier has a new list",
    "The service asked for this request, and changed its list in between. That is usually harmless, but to go on at once would let it test whether your last request came from someone just revoked. This request was not sent.",
  ],
  elsewhere: [
    502,
    "This leads to another site",
    "The agent and its proxy do not cover that site. It would see your network address, and could tell the service that it was you.",
  ],
  "other-site": [
    403,
    "Another site made this request",
    "It was not sent, since that site could spend your pseudonyms and learn who you are.",
  ],
  "other-host": [403, "This is not the agent's address", "The agent answers only as 127.0.0.1 or localhost."],
  unasked: [403, "You did not ask for this", "The agent carries no prefetch and no service worker."],
  reserved: [404, "This path is the protocol's own", "No service has a page here."],
  coding: [501, "The request has an unknown transfer coding", "Only chunked bodies are carried."],
} as const;

/** Why the agent answers a request itself. */
export type Reason = keyof typeof PAGES;

/** `text`, fit for a page or a quoted attribute. */
export const escapeHtml = (text: string): string =>
  text.replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`);

/** What a page has besides its fixed words. */
export interface Extras {
  /** The cause, or another site's address. A browser may connect to a link before any click. */
  readonly detail?: string | undefined;
  /** An address at the agent, to which the member may choose to go on. */
  readonly onward?: string | undefined;
}

function html(title: string, advice: string, { detail, onward }: Extras): string {
  const address = escapeHtml(onward ?? "");
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<title>${title}</title>
<style>:root { color-scheme: light dark } body { font: 1.1rem/1.5 system-ui; max-width: 36rem; margin: 12vh auto; padding: 0 1rem; overflow-wrap: anywhere }</style>
<h1>${title}</h1>
<p>${advice}</p>
${detail ? `<p>${escapeHtml(detail)}</p>` : ""}
${onward ? `<p>Go on to <a href="${address}" rel="noreferrer">${address}</a></p>` : ""}
<p><small>This page is from the LARA agent on your own machine.</small></p>
`;
}

/** Answers with a page, or in plain text if the program did not ask for one. */
export function refuse(response: ServerResponse, reason: Reason, extras: Extras = {}): void {
  if (response.headersSent) return void response.destroy();
  const [status, title, advice] = PAGES[reason];
  const asPage = response.req.headers.accept?.includes("text/html");
  const lines = [`lara: ${title}. ${advice}`, extras.detail, extras.onward];
  const body = asPage
    ? html(title, advice, extras)
    : lines.map((line) => (line ? `${printable(line)}\n` : "")).join("");
  for (const name of response.getHeaderNames()) response.removeHeader(name);
  response.writeHead(status, STATUS_CODES[status], {
    [REASON_HEADER]: reason,
    "content-type": `text/${asPage ? "html" : "plain"}; charset=utf-8`,
    "content-security-policy": "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'",
    "cross-origin-resource-policy": "same-origin",
    "x-content-type-options": "nosniff",
    "x-dns-prefetch-control": "off",
    "cache-control": "no-store",
  });
  response.end(body);
}
