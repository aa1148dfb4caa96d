import * as Redacted from "effect/Redacted";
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
}

const PREFIX = "lara-invitation-v1.";

/** An invitation as one word of text. */
export function formatInvitation(hashing: Hashing, invitation: Invitation): Redacted.Redacted<string> {
  const { name, trust, pseudonyms, code } = invitation;
  const fields = concat(sized(2, utf8(name)), encodeTrust(trust), uint(4, pseudonyms), Redacted.value(code));
  return Redacted.make(PREFIX + toBase64Url(concat(fields, checksum(hashing, fields))));
}

/** The inverse of `formatInvitation`. It ignores white space, since mail programs wrap long words. */
export const parseInvitation = (hashing: Hashing, text: Redacted.Redacted<string>): Checked<Invitation> =>
  checked(() => {
    const word = Redacted.value(text).replace(/\s/g, "");
    ensure(word.startsWith("lara-invitation-v"), "malformed", "the text is not a LARA invitation");
    ensure(word.startsWith(PREFIX), "version", "the invitation has a format version that we cannot read");
    const bytes = fromBase64Url(word.slice(PREFIX.length));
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
    };
    reader.end();
    return invitation;
  });
