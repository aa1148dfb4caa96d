// What `lara verifier serve` does with an admitted request.
import type { IncomingMessage, RequestListener } from "node:http";
import { createProxyServer } from "httpxy";
import { PSEUDONYM_HEADER } from "../routes.ts";

/** Answers 200, with the pseudonym. */
export const acknowledge: RequestListener = (request, response) => {
  const body = `${JSON.stringify({ authenticated: true, pseudonym: request.lara?.pseudonym })}\n`;
  response.setHeader("content-type", "application/json").setHeader("cache-control", "no-store").end(body);
};

// Some servers read "_" or "." in a header's name as "-", so a forgery could be spelled any of those ways.
const CREDENTIALS = /^(proxy.)?authorization$/;
const IDENTITY =
  /^(x.)?(lara[\W_].*|remote.user|auth.request.*|forwarded.(user|email|groups|preferred.username))$/;
// A client could name our header in `Connection`, to have the next hop drop it.
const HOP_BY_HOP = /^(connection|keep-alive|proxy-connection|te|upgrade)$/;

function scrub({ headers }: IncomingMessage): void {
  for (const name of Object.keys(headers)) {
    if ([CREDENTIALS, IDENTITY, HOP_BY_HOP].some((pattern) => pattern.test(name))) delete headers[name];
  }
}

/** Streams the request to the origin `upstream` and the response back, with the pseudonym in a header. */
export function proxyTo(upstream: string, onError: (error: unknown) => void): RequestListener {
  const proxy = createProxyServer({ target: upstream, changeOrigin: true, autoRewrite: true });
  proxy.on("proxyRes", (from, _request, response) => {
    // Whether the client's connection stays open is not the upstream's to say.
    from.headers.connection = response.shouldKeepAlive ? "keep-alive" : "close";
    delete from.headers["keep-alive"];
    // Or the client would take a body that broke off for a whole one.
    from.once("close", () => from.complete || response.destroy());
  });

  return (request, response) => {
    scrub(request);
    request.headers[PSEUDONYM_HEADER] = request.lara?.pseudonym;
    proxy.web(request, response).catch((error: unknown) => {
      onError(error);
      if (response.headersSent) response.destroy();
      else
        response
          .writeHead(502, { "content-type": "text/plain" })
          .end("the service behind the verifier did not answer\n");
    });
  };
}
