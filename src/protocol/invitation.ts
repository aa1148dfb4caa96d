import * as Redacted from "effect/Redacted";
import * as Result from "effect/Result";
import { concat, equal, fromBase64Url, toBase64Url, uint, utf8 } from "../base/bytes.ts";
import { type Checked, checked, ensure } from "../base/invalid.ts";
import { Reader, sized } from "../base/wire.ts";
import type { Hashing } from "../crypto/backend.ts";
import { checksum } from "../crypto/checksum.ts";
import type { Secret } from "../crypto/suite.ts";
import type { Trust } from "../crypto/trust.ts";
import { encodeTrust, MAX_PSEUDONYMS, readTrust } from "./grant.ts";

/** Lets its bearer enrol one wallet under a name, and tells the bearer which CA to trust. */
export interface Invitation {
  readonly name: string;
  readonly trust: Trust;
  /** The pseudonyms it is good for, in each epoch. */
  readonly pseudonyms: number;
  /** 32 random bytes. The CA keeps only their digest. */
  readonly code: Secret;
  /** Where the CA takes applications. An invitation with one is of version 2. */
  readonly caUrl?: string | undefined;
}

type Text = Redacted.Redacted<string>;

const PREFIX = "lara-invitation-v";

/** The most characters in a CA's URL. */
export const MAX_CA_URL_LENGTH = 1024;

/** Refuses a URL that an invitation or a wallet cannot hold. */
export const checkCaUrl = (url: string): Checked<string> =>
  checked(() => {
    ensure(
      url.length <= MAX_CA_URL_LENGTH && /^https?:\/\/[!-~]+$/.test(url) && !/[?#]/.test(url),
      "malformed",
      `a CA's URL is http or https, has no query or fragment, and at most ${MAX_CA_URL_LENGTH} characters`,
    );
    return url;
  });

/** An invitation as one word of text. */
export function formatInvitation(hashing: Hashing, invitation: Invitation): Text {
  const { name, trust, pseudonyms, code, caUrl } = invitation;
  const fields = concat(
    sized(2, utf8(name)),
    encodeTrust(trust),
    uint(4, pseudonyms),
    Redacted.value(code),
    ...(caUrl === undefined ? [] : [sized(2, utf8(caUrl))]),
  );
  const version = caUrl === undefined ? 1 : 2;
  return Redacted.make(`${PREFIX}${version}.${toBase64Url(concat(fields, checksum(hashing, fields)))}`);
}

/** An invitation as a link to `page`. A browser never sends the fragment, which holds it. */
export const invitationLink = (text: Text, page: string): Text =>
  Redacted.make(`${page.split("#")[0]}#${Redacted.value(text)}`);

/** The invitation in a text or link, without what mail programs and people put in and around a long word. */
const wordIn = (text: Text): string =>
  Redacted.value(text)
    .replace(/[\s>\u00ad\u200b]/g, "")
    .replace(/^[<("'`“‘]{0,4}(https?:\/\/[^#]*#)?|[)"'`”’.,]{1,4}$/gi, "");

/** The inverse of `formatInvitation` and `invitationLink`. */
export const parseInvitation = (hashing: Hashing, text: Text): Checked<Invitation> =>
  checked(() => {
    const word = wordIn(text);
    ensure(word.startsWith(PREFIX), "malformed", "the text is not a LARA invitation");
    const [, version, encoded] = /^([12])(?:\.|$)(.*)/.exec(word.slice(PREFIX.length)) ?? [];
    ensure(version, "version", "the invitation has a format version that we cannot read");
    const bytes = fromBase64Url(encoded);
    ensure(
      bytes && equal(bytes.subarray(-4), checksum(hashing, bytes.subarray(0, -4))),
      "checksum",
      "the invitation is truncated or altered",
    );
    const reader = new Reader(bytes.subarray(0, -4), "the invitation");
    const invitation = {
      name: reader.text(),
      trust: readTrust(reader),
      pseudonyms: reader.uint(4, 1, MAX_PSEUDONYMS),
      code: Redacted.make(reader.bytes(32)),
      ...(version === "2" && { caUrl: Result.getOrThrow(checkCaUrl(reader.text())) }),
    };
    reader.end();
    return invitation;
  });

/** The same invitation, naming the CA's URL. */
export const withCaUrl = (hashing: Hashing, text: Text, caUrl: string): Checked<Text> =>
  Result.map(Result.all([parseInvitation(hashing, text), checkCaUrl(caUrl)]), ([invitation]) =>
    formatInvitation(hashing, { ...invitation, caUrl }),
  );
