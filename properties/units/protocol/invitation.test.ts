import * as Redacted from "effect/Redacted";
import * as Result from "effect/Result";
import { expect, test } from "vitest";
import { toBase64Url } from "../../../src/base/bytes.ts";
import { quote } from "../../../src/base/errors.ts";
import { decodeBody, decodeLedger, encodeWallet } from "../../../src/client/wallet-codec.ts";
import {
  formatInvitation,
  invitationLink,
  parseInvitation,
  withCaUrl,
} from "../../../src/protocol/invitation.ts";
import { fixture } from "../../support/fixture.ts";
import { seededBytes } from "../../support/random.ts";

const { crypto, trust, wallet } = fixture();
const random = seededBytes("secrets");
const CA = "https://ca.example/lara";
const plain = formatInvitation(crypto, {
  name: "Zoë",
  trust,
  pseudonyms: 5,
  code: Redacted.make(random(32)),
});
const full = Result.getOrThrow(withCaUrl(crypto, plain, CA));
const [text, link] = [full, invitationLink(full, "https://box.example/?a=1#old")].map(Redacted.value);
const wrapped = (word, joint) => word.match(/.{1,30}/g).join(joint);
const parse = (typed) => parseInvitation(crypto, Redacted.make(typed));

test("an invitation is of version 1 unless it names its CA", () => {
  expect(Redacted.value(plain)).toMatch(/^lara-invitation-v1\./);
  expect(Result.getOrThrow(parse(Redacted.value(plain)))).not.toHaveProperty("caUrl");
  expect(link).toMatch(/^https:\/\/box.example\/\?a=1#lara-invitation-v2\.[\w-]+$/);
});

test.each([
  ["text", text],
  ["a link", link],
  ["a link in brackets", `<${link}>\n`],
  ["a sentence's end", `“${link}”.`],
  ["code", `\`\`\`\n${text}\n\`\`\``],
  ["a quoted reply", `> ${wrapped(link, "\r\n> ")}`],
])("it may come as %s", (_, typed) => {
  expect(Result.getOrThrow(parse(typed))).toMatchObject({ name: "Zoë", pseudonyms: 5, caUrl: CA });
});

test.each([
  [text.slice(0, -1), "checksum", "truncated"],
  [link.split("#")[0], "malformed", "not a LARA invitation"],
  [text.replace("v2", "v1"), "malformed", "trailing bytes"],
  [text.replace("v2", "v3"), "version", "format version"],
])("a damaged one is refused (%#)", (typed, reason, cause) => {
  expect(parse(typed).failure).toMatchObject({ reason, message: expect.stringContaining(cause) });
});

test.each([
  "file:///ca",
  "view-source:https://ca.example/",
  "https://ca.example/#x",
  "https://ca.example/\x1b",
  `https://${"a".repeat(1024)}`,
])("it cannot name a CA at a bad URL (%#)", (caUrl) => {
  expect(withCaUrl(crypto, plain, caUrl).failure.reason).toBe("malformed");
  const made = formatInvitation(crypto, { ...Result.getOrThrow(parse(text)), caUrl });
  expect(parseInvitation(crypto, made).failure.reason).toBe("malformed");
});

test("its CA and its page may be on plain HTTP, and the CA's URL may have 1,024 characters", () => {
  const caUrl = "http://ca.example/".padEnd(1024, "a");
  const linked = invitationLink(Result.getOrThrow(withCaUrl(crypto, plain, caUrl)), "http://box.example/");
  expect(Result.getOrThrow(parseInvitation(crypto, linked)).caUrl).toBe(caUrl);
});

test("a message shows no secret that was typed in place of a name", () => {
  const token = () => toBase64Url(random(32));
  const secrets = [
    ...[text, link, wrapped(text, "\n"), text.slice(-100)],
    ...Array.from({ length: 200 }, token),
    `lara-ca-secret-v1 ${token()}\nlara-ca-secret-v1 ${token()}`,
    `-----BEGIN PRIVATE KEY-----\n${wrapped(btoa(token()), "\n")}`,
  ];
  for (const secret of secrets) expect(quote(secret)).toMatch(/(^"|v\d[. ]|KEY-----)\[secret\]"$/);
  expect(quote('postgres://ann:p@s"s/x@db/lara')).toBe('"postgres://ann:[secret]@db/lara"');
  expect(quote("host=db password=hunter2")).toBe('"host=db password=[secret]"');
});

test.each([
  "lara-invitation-v1.txt",
  "/srv/Anonymous-reporting-site-for-the-Works-Council-2026/ca.pub",
  "0123456789abcdef".repeat(4),
  "http://127.0.0.1:8400/path",
])("but it does show %s", (name) => expect(quote(name)).toBe(`"${name}"`));

test("version 2 is version 1 with the CA's URL at the end, in an invitation and in a wallet", () => {
  const fieldsOf = (word) => Buffer.from(word.split(".")[1], "base64url").subarray(0, -4);
  const url = Buffer.from(CA);
  expect(fieldsOf(text)).toEqual(
    Buffer.concat([fieldsOf(Redacted.value(plain)), Buffer.of(0, url.length), url]),
  );

  const held = wallet("alice", 1);
  const [, bare] = encodeWallet(crypto, held);
  const [ledger, body] = encodeWallet(crypto, { ...held, credentials: { ...held.credentials, caUrl: CA } });
  expect([ledger[8], Buffer.from(body)]).toEqual([2, Buffer.concat([bare, url])]);
  const read = Result.getOrThrow(decodeLedger(crypto, ledger));
  expect(decodeBody(crypto, read, body).success.caUrl).toBe(CA);
  expect(decodeBody(crypto, { ...read, version: 1 }, body).failure.message).toContain("trailing bytes");
});
