// L8. A registrar writes the invitations, so it can send members to an address of its own.
import { buffer } from "node:stream/consumers";
import * as Redacted from "effect/Redacted";
import * as Result from "effect/Result";
import { fromBase64Url, toHex } from "../../src/base/bytes.ts";
import { Reader } from "../../src/base/wire.ts";
import { signerOf } from "../../src/crypto/keys.ts";
import { nodeCrypto as crypto } from "../../src/crypto/node.ts";
import { createClient } from "../../src/library/client.ts";
import { apply, openGrant, sealGrant, verifyApplication } from "../../src/protocol/application.ts";
import { readCertificate } from "../../src/protocol/certificate.ts";
import { formatInvitation, type Invitation, parseInvitation } from "../../src/protocol/invitation.ts";
import { emptyWallet } from "../../src/protocol/wallet.ts";
import { fresh } from "../published/scheme.ts";
import { type Check, given, inTurn, tally } from "../row.ts";
import { inOffice, type Office } from "./office.ts";

const NAMES = ["Marguerite Oyelaran", "Thaddeus Wrzesniewski"];

/** What a registrar does to one member's invitation. */
interface Trap {
  /** The invitation that she is given. */
  readonly invitation: Invitation;
  /** Whether the registrar takes her for the author of a pseudonym that a moderator has revoked. */
  accuses(pseudonym: string): Promise<boolean>;
}

const post = ({ url }: Office, application: Uint8Array): Promise<Response> =>
  fetch(`${url}/grant`, {
    method: "POST",
    headers: { "content-type": "application/octet-stream" },
    body: application as BodyInit,
  });

const grantFor = async (office: Office, application: Uint8Array): Promise<Uint8Array> =>
  new Uint8Array(await (await post(office, application)).arrayBuffer());

/** The address of a server that answers applications. */
const desk = ({ world }: Office, answer: (application: Uint8Array) => Promise<Uint8Array>): Promise<string> =>
  world.serve(async (request, response) => response.end(await answer(await buffer(request))));

/** It passes her application on, and later sends it again to see whether the CA now refuses it. */
async function ownAddress(office: Office, real: Invitation): Promise<Trap> {
  let seen: Uint8Array | undefined;
  const caUrl = await desk(office, (application) => {
    seen = application;
    return grantFor(office, application);
  });
  return {
    invitation: { ...real, caUrl },
    accuses: async () => seen !== undefined && (await post(office, seen)).status === 403,
  };
}

/** It uses her invitation itself, and hands her the grant under a key of its own. */
async function ownKey(office: Office, real: Invitation): Promise<Trap> {
  const secret = () => Redacted.make(fresh());
  const signer = signerOf(crypto, secret());
  let stamps = "";
  const caUrl = await desk(office, async (hers) => {
    const [wallet, replySecret] = [emptyWallet(real.name, secret(), real.trust), secret()];
    const application = apply(crypto, wallet, { want: real.pseudonyms, replySecret, code: real.code });
    const answer = await grantFor(office, application);
    const grant = Result.getOrThrow(openGrant(crypto, wallet, { application, replySecret }, answer));
    stamps = grant.batches.map((batch) => toHex(batch.stamps)).join();
    const asked = Result.getOrThrow(verifyApplication(crypto, hers));
    return Result.getOrThrow(sealGrant(crypto, asked, grant, signer, secret()));
  });
  const trust = { ...real.trust, keys: [{ fromEpoch: 1, publicKey: signer.publicKey }] };
  return {
    invitation: { ...real, trust, caUrl },
    async accuses(pseudonym) {
      const reader = new Reader(fromBase64Url(pseudonym) ?? new Uint8Array(0), "the pseudonym");
      return stamps.includes(toHex(readCertificate(reader).stamp));
    },
  };
}

/** Whether the registrar names the author, and nobody else. A `careful` member gives the CA's own address. */
const namesAuthor = (trick: typeof ownAddress, careful: boolean): Promise<boolean> =>
  inOffice("split", async (office) => {
    const invited = await office.registrar.inviteAll(NAMES.map((name) => ({ name })));
    const members = await inTurn(invited, async ({ invitation = "" }) => {
      const trap = await trick(office, Result.getOrThrow(parseInvitation(crypto, Redacted.make(invitation))));
      const text = Redacted.value(formatInvitation(crypto, trap.invitation));
      const client = createClient({ wallet: office.world.path(), stepTimeout: 120 });
      const joined = await (careful ? client.enrol(office.url, text) : client.enrol(text)).then(
        () => true,
        ({ message }) => {
          given(message.includes("another CA"), `only a false key is refused: ${message}`);
          return false;
        },
      );
      return { trap, client, joined };
    });
    if (!members[0].joined) return false;
    const pseudonym = await office.post(members[0].client);
    const { status } = await office.ask("moderator", "/admin/revoke-pseudonyms", { pseudonyms: [pseudonym] });
    given(status === 200, "the author is revoked");
    const [author, bystander] = await inTurn(members, ({ trap }) => trap.accuses(pseudonym));
    return author && !bystander;
  });

/** Passes if both tricks work on members who follow their invitations, and neither on careful ones. */
export const falseInvitations: Check = {
  id: "L8",
  title: "A registrar writes its own address or key into invitations",
  async run() {
    const [trusting, careful] = await inTurn([false, true], (care) =>
      inTurn([ownAddress, ownKey], (trick) => namesAuthor(trick, care)),
    );
    return {
      passed: !trusting.includes(false) && !careful.includes(true),
      detail: `${tally(trusting)} tricks name the author; ${tally(careful)} if members enrol at the CA's own address`,
    };
  },
};
