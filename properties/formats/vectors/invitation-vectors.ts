// Version 2 of the invitation and of the wallet file, which name their CA's URL.
import * as Redacted from "effect/Redacted";
import { concat } from "../../../src/base/bytes.ts";
import { encodeLedger, encodeWallet, ledgerOf, markOf } from "../../../src/client/wallet-codec.ts";
import { batchKey } from "../../../src/crypto/keys.ts";
import { certify } from "../../../src/protocol/certificate.ts";
import { formatInvitation } from "../../../src/protocol/invitation.ts";
import { deposit, emptyWallet } from "../../../src/protocol/wallet.ts";
import { fixture, must } from "../../support/fixture.ts";
import { fixedBytes } from "./crypto-vectors.ts";

const CA_URL = "https://ca.example/members/";

export function invitations() {
  const { crypto, trust, random } = fixture({ random: fixedBytes("invitations") });
  const terms = { name: "Zoë", trust, pseudonyms: 2, code: Redacted.make(random(32)) };
  const naming = (caUrl?: string) => Redacted.value(formatInvitation(crypto, { ...terms, caUrl }));
  const text = naming(CA_URL);
  const accepted = (name: string, invitation: string) => ({
    name,
    invitation,
    expect: "accepted",
    caUrl: CA_URL,
  });
  const refused = (name: string, expect: string, invitation: string) => ({ name, invitation, expect });
  return [
    accepted("with a URL", text),
    accepted("as a link", `https://box.example/join?lang=en#${text}`),
    accepted("folded over lines", text.replace(/.{60}/g, "$&\r\n ")),
    refused("a URL with a query", "malformed", naming("https://ca.example/?member=7")),
    refused("a URL of another scheme", "malformed", naming("file:///ca")),
    refused("a URL under the prefix of version 1", "malformed", text.replace("-v2.", "-v1.")),
    refused("no URL under the prefix of version 2", "malformed", naming().replace("-v1.", "-v2.")),
    refused("cut short", "checksum", text.slice(0, "lara-invitation-v2.".length + 120)),
    refused("version 3", "version", text.replace("-v2.", "-v3.")),
  ];
}

export function wallets() {
  const { crypto, trust, root, random } = fixture({ random: fixedBytes("wallets") });
  const id = "0123456789abcdef";
  const empty = emptyWallet("Zoë", Redacted.make(random(32)), trust);
  function holding(count: number) {
    const stamps = certify(crypto, "vrf", root, { wallet: id, epoch: 1, index: 0 }, count);
    const batches = [{ epoch: 1, key: batchKey(crypto, root, id, 1), first: 0, stamps }];
    const { credentials } = must(deposit(empty, { trust, epoch: 1, batches }));
    const wallet = { credentials: { ...credentials, caUrl: CA_URL }, next: [1], revoked: false };
    const [ledger, body] = encodeWallet(crypto, wallet);
    const ledgerWith = (change: object) =>
      encodeLedger(crypto, { ...ledgerOf(wallet, markOf(crypto, body)), ...change });
    return { body, file: concat(ledger, body), marked: ledgerWith({ rewriting: true }), ledgerWith };
  }
  const [old, renewed] = [holding(2), holding(3)];
  const gap = new Uint8Array(renewed.body.length - old.body.length);
  const half = renewed.body.subarray(0, 200);
  const accepted = (name: string, file: Uint8Array, after: Uint8Array) => ({
    ...{ name, file, expect: "accepted" },
    ...{ caUrl: CA_URL, after },
  });
  const refused = (name: string, expect: string, file: Uint8Array) => ({ name, file, expect });
  return [
    accepted("with a URL", old.file, old.file),
    accepted(
      "a rewrite that was cut short before its commit",
      concat(old.marked, old.body, gap, half),
      old.file,
    ),
    accepted("just after its commit", concat(renewed.marked, old.body, gap, renewed.body), renewed.file),
    accepted("before its truncation", concat(renewed.marked, renewed.body, renewed.body), renewed.file),
    refused("a second body, and no mark", "malformed", concat(old.file, gap, renewed.body)),
    refused("a URL in version 1", "malformed", concat(old.ledgerWith({ version: 1 }), old.body)),
    refused("version 3", "version", concat(old.ledgerWith({ version: 3 }), old.body)),
  ];
}
