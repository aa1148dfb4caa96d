// What people type and paste, and what comes in HTTP fields.
import * as Effect from "effect/Effect";
import * as Redacted from "effect/Redacted";
import * as Result from "effect/Result";
import * as Stream from "effect/Stream";
import { concat, toBase64Url, toHex, utf8 } from "../../src/base/bytes.ts";
import { parseNameList } from "../../src/cli/sheets/people.ts";
import { Crypto } from "../../src/crypto/crypto.ts";
import { labels } from "../../src/crypto/labels.ts";
import { nodeCrypto as crypto } from "../../src/crypto/node.ts";
import { formatTrust, parseTrust } from "../../src/crypto/trust.ts";
import { bytesOf, formatLara, parseLara } from "../../src/http/auth-header.ts";
import { AUDIT_PATH } from "../../src/http/routes.ts";
import { type Gate, makeGate } from "../../src/http/verifier/gate.ts";
import { preamble, type VerifiedList } from "../../src/list/list.ts";
import { decodeText } from "../../src/platform/text.ts";
import { formatInvitation, parseInvitation } from "../../src/protocol/invitation.ts";
import { parseName } from "../../src/protocol/name.ts";
import { Nonces } from "../../src/verifier/nonces.ts";
import { makeVerifier } from "../../src/verifier/verifier.ts";
import { memoryWatermark, WatermarkStore } from "../../src/verifier/watermark.ts";
import { presentation } from "./message-targets.ts";
import { cut, words } from "./mutate.ts";
import { lists, REQUEST, secret, TRUST_WIDTHS, trust } from "./specimens.ts";
import { outcomeOf, type Sample, type Targets } from "./target.ts";

const textOf = (bytes: Uint8Array): string => Buffer.from(bytes).toString();

/** Node hands over HTTP fields as Latin-1. */
const fieldOf = (bytes: Uint8Array): string => Buffer.from(bytes).toString("latin1");

const checksum = (bytes: Uint8Array): Uint8Array => crypto.sha256(labels.checksum, bytes).subarray(0, 4);

const invitation = Redacted.value(
  formatInvitation(crypto, { name: "alice", trust, pseudonyms: 9, code: secret("code") }),
);
const [PREFIX, ENCODED] = invitation.split(".");
const readInvitation = (text: string): string => outcomeOf(parseInvitation(crypto, Redacted.make(text)));

/** Gives each line of a `ca.pub` the checksum that its fields call for. */
const rechecksummed = (text: string): string =>
  text
    .split("\n")
    .map((line) => line.trim().split(/\s+/).join(" "))
    .map((line) => line && `${line} ${toHex(checksum(utf8(line)))}`)
    .join("\n");

/** A gate whose every nonce is fresh, so that the specimen presentation is admitted as often as it comes. */
const gateOn = (list: VerifiedList): Promise<Gate> =>
  makeVerifier(Effect.succeed(trust)).pipe(
    Effect.tap((verifier) => verifier.install(Stream.make(preamble(list.header.bytes), list.body))),
    Effect.map((verifier) => makeGate(verifier, REQUEST)),
    Effect.provideService(Crypto, crypto),
    Effect.provideService(Nonces, {
      issue: Effect.succeed(new Uint8Array(32)),
      redeem: () => Effect.succeed(true),
    }),
    Effect.provideService(WatermarkStore, memoryWatermark()),
    Effect.runPromise,
  );

async function decide(gate: Promise<Gate>, target: string, authorization?: string): Promise<string> {
  const header = (name: string): string | undefined => (name === "authorization" ? authorization : undefined);
  const decision = await Effect.runPromise((await gate)({ method: "GET", target, header }));
  const status = decision._tag === "Admit" ? 200 : decision.status;
  if (status >= 500) throw new Error("bad input was answered as a fault of the server's");
  return status === 200 ? "accepted" : `status ${status}`;
}

const NAME_LISTS = [
  'alice\n"Smith, Jo"\nBob Brown\n',
  'sep=;\nStaff\nname;pseudonyms;note\nalice;1 000;x\n"O""Neil";;\n',
  "Name\tpseudonyms\nZoë\t12\n",
];

const texts = (samples: readonly string[], parse: (text: string) => string): Sample[] =>
  samples.map((text) => ({ fields: words(text), parse: (bytes) => parse(textOf(bytes)) }));

/** The targets. */
export const TEXT_TARGETS: Targets = {
  "ca.pub": () => ({
    samples: texts([formatTrust(crypto, trust)], (text) => outcomeOf(parseTrust(crypto, text))),
  }),
  "ca.pub, re-checksummed": () => ({
    samples: texts([formatTrust(crypto, trust).replace(/ \w+$/gm, "")], (text) =>
      outcomeOf(parseTrust(crypto, rechecksummed(text))),
    ),
  }),

  invitation: () => ({ samples: texts([invitation], readInvitation) }),
  "invitation, re-checksummed": () => ({
    samples: [
      {
        fields: cut(new Uint8Array(Buffer.from(ENCODED, "base64url").subarray(0, -4)), [
          2,
          5,
          ...TRUST_WIDTHS,
          4,
        ]),
        parse: (fields) => readInvitation(`${PREFIX}.${toBase64Url(concat(fields, checksum(fields)))}`),
      },
    ],
  }),

  "WWW-Authenticate": () => ({
    samples: [
      'Lara realm="https://a\\"b", challenge="AQID", error=stale',
      'Basic realm="x, Lara y", lara CHALLENGE = AQI=, Bearer abc==',
    ].map((field) => ({
      fields: words(field),
      parse: (bytes) =>
        outcomeOf(
          Result.flatMap(parseLara(fieldOf(bytes)), (found) => bytesOf(found ?? new Map(), "challenge")),
        ),
    })),
  }),
  Authorization() {
    const gate = gateOn(lists[0]);
    const field = formatLara({ presentation: toBase64Url(presentation()), other: "x" });
    return {
      samples: [{ fields: words(field), parse: (bytes) => decide(gate, REQUEST.target, fieldOf(bytes)) }],
    };
  },
  "audit path"() {
    const list = lists[lists.length - 1];
    const gate = gateOn(list);
    const path = `${AUDIT_PATH}${toBase64Url(list.header.id)}/AAAAAQ%3D%3D`;
    return { samples: [{ fields: words(path), parse: (bytes) => decide(gate, fieldOf(bytes)) }] };
  },

  name: () => ({
    samples: texts([" Zoe\u0308  O'Neil "], (text) => {
      const name = parseName(text);
      if (Result.isSuccess(name) && Result.getOrUndefined(parseName(name.success)) !== name.success)
        throw new Error("a stored name does not read as itself");
      return outcomeOf(name);
    }),
  }),
  "name list": () => ({
    samples: (["enrol", "revoke"] as const).flatMap((purpose) =>
      texts(NAME_LISTS, (text) => outcomeOf(parseNameList(text, purpose))),
    ),
  }),

  "text decoding"() {
    const text = "\ufeffname\r\nZoë 😀\r\n";
    const utf16 = Buffer.from(text, "utf16le");
    const parse = (bytes: Uint8Array): string => outcomeOf(decodeText(bytes));
    const encodings = [utf8(text), utf16, utf16.subarray(2), Buffer.from(utf16).swap16()];
    return {
      samples: encodings.map((bytes) => ({ fields: cut(new Uint8Array(bytes), Array(8).fill(2)), parse })),
    };
  },
};
