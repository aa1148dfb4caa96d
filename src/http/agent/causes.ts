// Which requests the service has caused, and under which list it did so (see `authenticatedSend`).
import type { IncomingMessage } from "node:http";
import { unescape as percentDecoded } from "node:querystring";
import { opensPage } from "./visitors.ts";

/** A program that has not followed a redirect by then, counted from its last byte, is taken not to. */
const FOLLOW_MILLISECONDS = 10_000;

/** Programs differ in what they escape. */
const keyOf = (target: string): string => percentDecoded(target.replace(/\?$/, ""));

/** The lists under which requests that are still to come were caused. */
export class Causes {
  readonly #redirects = new Set<{ readonly key: string; readonly list: Uint8Array | undefined }>();
  readonly #assets: boolean;
  #page: Uint8Array | undefined;

  /** With `assets`, a page's assets count too. A page with scripts goes on asking through many lists. */
  constructor(assets: boolean) {
    this.#assets = assets;
  }

  /** The only list under which a request may be sent, if there is one. */
  of(request: IncomingMessage): Uint8Array | undefined {
    const key = keyOf(request.url ?? "");
    for (const redirect of this.#redirects) {
      if (redirect.key === key && this.#redirects.delete(redirect)) return redirect.list;
    }
    const isAsset = request.headers["sec-fetch-site"] === "same-origin" && !opensPage(request);
    return this.#assets && isAsset ? this.#page : undefined;
  }

  /** Notes that a request was served. */
  served(request: IncomingMessage, list: Uint8Array | undefined): void {
    if (opensPage(request)) this.#page = list;
  }

  /** Notes a redirect. Call the result when its response has ended. */
  redirected(to: URL, list: Uint8Array | undefined): () => void {
    const redirect = { key: keyOf(to.pathname + to.search), list };
    this.#redirects.add(redirect);
    return () => void setTimeout(() => this.#redirects.delete(redirect), FOLLOW_MILLISECONDS).unref();
  }
}
