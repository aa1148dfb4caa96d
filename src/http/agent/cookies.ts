// A browser has one jar for all the ports of 127.0.0.1, so it offers the agent the cookies of every other
// program on this machine. Only those that the service itself has set go back to it.
import type { IncomingMessage } from "node:http";
import { fromBrowser } from "./visitors.ts";

/** The most that we remember. The oldest goes first. */
const MAX_COOKIES = 1024;

const pairIn = (text: string): string =>
  text
    .split(";")[0]
    .split("=")
    .map((part) => part.trim())
    .join("=");

/** The cookies of one service, for as long as the agent runs. */
export class Cookies {
  readonly #known = new Set<string>();

  /** Notes the cookies that an answer sets, and returns them as the agent's own. */
  set(answer: IncomingMessage): string[] {
    return (answer.headers["set-cookie"] ?? []).map((cookie) => {
      this.#known.delete(pairIn(cookie));
      this.#known.add(pairIn(cookie));
      if (this.#known.size > MAX_COOKIES) this.#known.delete(this.#known.values().next().value ?? "");
      return cookie.replace(/;\s*domain\s*=[^;]*/gi, "");
    });
  }

  /** The `Cookie` header for the service. Any program but a browser has chosen its own. */
  sent(request: IncomingMessage): string | undefined {
    const { cookie } = request.headers;
    if (!fromBrowser(request)) return cookie;
    return cookie
      ?.split(/;\s*/)
      .filter((pair) => this.#known.has(pairIn(pair)))
      .join("; ");
  }
}
