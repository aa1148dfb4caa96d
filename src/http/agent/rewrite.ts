// Keeps the links in a page or a style sheet at the agent. Every other byte passes as it came, in whatever
// encoding: text here has a character for each byte. A hostile service can hide a link from this.
import { finished } from "node:stream/promises";
import { SAXParser, type StartTag } from "parse5-sax-parser";
import { confined, confinedRefresh, type Place, renamed } from "./addresses.ts";
import { escapeHtml } from "./pages.ts";

/** Rewrites a body as it streams. */
export type Rewriter = (body: AsyncIterable<Buffer>, place: Place) => AsyncIterable<Buffer>;

/** No tag, comment or style rule is longer. */
const MAX_HELD = 1 << 24;

function hold(held: string, chunk: Buffer): string {
  if (held.length > MAX_HELD) throw new Error(`one part of it is longer than ${MAX_HELD} bytes`);
  return held + chunk.toString("latin1");
}

function attributeValue({ attrs }: StartTag, name: string, value: string, place: Place): string {
  if (/^(href|src|action|formaction|poster)$/.test(name)) return confined(value, place);
  if (/^(srcset|imagesrcset|style)$/.test(name)) return renamed(value, place);
  if (name !== "content") return value;
  const header = attrs.find((attribute) => attribute.name === "http-equiv")?.value.toLowerCase();
  if (header === "refresh") return confinedRefresh(value, place);
  return header === "content-security-policy" ? renamed(value, place) : value;
}

type Span = { readonly startOffset: number; readonly endOffset: number };

const html: Rewriter = async function* (body, place) {
  // `held` is the input from `offset` on, and `ready` is the output for what came before.
  let [ready, held, offset, inStyle] = ["", "", 0, false];
  function take(end: number): string {
    const taken = held.slice(0, Math.max(0, end - offset));
    held = held.slice(taken.length);
    offset += taken.length;
    return taken;
  }
  function pass(span: Span | null | undefined, change = (raw: string): string => raw): void {
    if (span) ready += take(span.startOffset) + change(take(span.endOffset));
  }

  const parser = new SAXParser({ sourceCodeLocationInfo: true });
  parser.on("startTag", (tag) => {
    const spans = (tag.sourceCodeLocation as { attrs?: Record<string, Span> }).attrs;
    for (const { name, prefix, value } of tag.attrs) {
      const [written, changed] = [
        prefix ? `${prefix}:${name}` : name,
        attributeValue(tag, name, value, place),
      ];
      const encoded = (): string =>
        escapeHtml(changed).replace(/[^\0-\xff]/gu, (wide) => `&#${wide.codePointAt(0)};`);
      if (changed !== value) pass(spans?.[written], () => `${written}="${encoded()}"`);
    }
    inStyle = tag.tagName === "style";
    pass(tag.sourceCodeLocation);
  });
  parser.on("text", (text) => pass(text.sourceCodeLocation, (raw) => (inStyle ? renamed(raw, place) : raw)));
  parser.on("comment", (comment) => pass(comment.sourceCodeLocation));
  parser.on("endTag", (tag) => {
    inStyle = false;
    pass(tag.sourceCodeLocation);
  });

  for await (const chunk of body) {
    held = hold(held, chunk);
    await new Promise((resolve) => parser.write(chunk.toString("latin1"), resolve));
    yield Buffer.from(ready, "latin1");
    ready = "";
  }
  await finished(parser.end());
  yield Buffer.from(ready + held, "latin1");
};

const css: Rewriter = async function* (body, place) {
  let held = "";
  for await (const chunk of body) {
    held = hold(held, chunk);
    if (!chunk.includes("}")) continue;
    const end = held.lastIndexOf("}");
    yield Buffer.from(renamed(held.slice(0, end), place), "latin1");
    held = held.slice(end);
  }
  yield Buffer.from(renamed(held, place), "latin1");
};

/** The rewriter for a media type, if it has one. */
export function rewriterFor(contentType = ""): Rewriter | undefined {
  if (/^(text\/html|application\/xhtml\+xml)\s*(;|$)/i.test(contentType)) return html;
  return /^text\/css\s*(;|$)/i.test(contentType) ? css : undefined;
}
