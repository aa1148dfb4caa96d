import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import type {
  Administration,
  AuthorityError,
  InvitationOptions,
  Invited,
  Invitee,
} from "../authority/administration.ts";
import { BadInput } from "../base/errors.ts";
import type { Invalid } from "../base/invalid.ts";
import { Crypto } from "../crypto/crypto.ts";
import { parseSecureUrl } from "../http/url.ts";
import { checkCaUrl, invitationLink, withCaUrl } from "../protocol/invitation.ts";

/** What an invitation says of where to use it. */
export interface Addressing {
  /** Where members reach the CA. With it, an invitation is all that a member needs. */
  readonly caUrl?: string | undefined;
  /** Make the invitation a link to this page, with the secret in its fragment. It needs `caUrl`. */
  readonly link?: string | undefined;
  /** Allow those to be plain HTTP beyond this machine. */
  readonly insecureHttp?: boolean | undefined;
}

/** The CA's URL as wallets and invitations hold it, if there is one. */
export const caUrlOf = ({
  caUrl,
  insecureHttp,
}: Addressing): Effect.Effect<string | undefined, BadInput | Invalid> =>
  caUrl === undefined
    ? Effect.undefined
    : Effect.flatMap(parseSecureUrl(caUrl, insecureHttp), ({ href }) => Effect.fromResult(checkCaUrl(href)));

/** Invites as `inviteAll` does, and gives each invitation as text. The URLs are checked first. */
export const inviteAddressed = Effect.fnUntraced(function* (
  ca: Pick<Administration, "inviteAll">,
  invitees: readonly Invitee[],
  options: InvitationOptions & Addressing = {},
): Effect.fn.Return<Array<Invited<string>>, AuthorityError, Crypto> {
  const crypto = yield* Crypto;
  const { link, insecureHttp } = options;
  const caUrl = yield* caUrlOf(options);
  if (link !== undefined && caUrl === undefined)
    return yield* new BadInput({ message: "`link` needs `caUrl`" });
  const page = link === undefined ? undefined : yield* parseSecureUrl(link, insecureHttp);

  return yield* Effect.forEach(
    yield* ca.inviteAll(invitees, options),
    Effect.fnUntraced(function* ({ invitation, ...outcome }) {
      if (invitation === undefined) return outcome;
      const text =
        caUrl === undefined ? invitation : yield* Effect.fromResult(withCaUrl(crypto, invitation, caUrl));
      return { ...outcome, invitation: Redacted.value(page ? invitationLink(text, page.href) : text) };
    }),
  );
});
