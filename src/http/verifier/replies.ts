// The answers that a verifier gives itself.
import { utf8 } from "../../base/bytes.ts";

/** The gate answers a request itself. */
export interface Reply {
  /** Tells the two decisions apart. */
  readonly _tag: "Reply";
  /** The response's status. */
  readonly status: number;
  /** Its headers. */
  readonly headers: Readonly<Record<string, string>>;
  /** Its body. */
  readonly body: Uint8Array;
  /** If a filter's download breaks off, call this with the bytes not sent. They go back to its budget. */
  readonly unsent?: (bytes: number) => void;
}

const EMPTY = new Uint8Array(0);

/** A reply that nobody may keep. */
export const reply = (status: number, body: Uint8Array = EMPTY, headers: Reply["headers"] = {}): Reply => ({
  _tag: "Reply",
  status,
  headers: { "cache-control": "no-store", ...headers },
  body,
});

/** A reply of one line. */
export const text = (status: number, message: string, headers: Reply["headers"] = {}): Reply =>
  reply(status, utf8(`${message}\n`), { "content-type": "text/plain; charset=utf-8", ...headers });

const escaped = (value: string): string => value.replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`);

/** What a person sees who opens a protected address in a browser. It loads nothing, and quotes no request. */
export const page = (status: number, origin: string, headers: Reply["headers"] = {}): Reply =>
  reply(
    status,
    utf8(`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<link rel="icon" href="data:,">
<title>Members only</title>
<style>
body { font: 1.1rem/1.5 system-ui, sans-serif; max-width: 40rem; margin: 3rem auto; padding: 0 1rem }
pre { white-space: pre-wrap; overflow-wrap: anywhere; padding: 1rem; background: #8882; font-size: .9rem }
</style>
<main>
<h1>This site is for members</h1>
<p>It uses LARA, with which you show that you are a member without telling the site which one.
There is no password, and a browser cannot sign in by itself.</p>
<p><b>If you have a wallet,</b> run this on your computer, and then open <code>http://127.0.0.1:8080/</code>:</p>
<pre>lara client proxy --wallet my.wallet --port 8080 ${escaped(origin)}</pre>
<p><b>If you have an invitation,</b> make your wallet first, with <code>lara client enroll</code>.
Never type an invitation into this site.</p>
<p><b>If you have neither,</b> ask whoever runs the site for an invitation.</p>
</main>
</html>
`),
    {
      "content-type": "text/html; charset=utf-8",
      "content-security-policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:",
      ...headers,
    },
  );
