// The messages of authentication and enrolment, and the wallet.
import * as Redacted from "effect/Redacted";
import * as Result from "effect/Result";
import { concat, equal, uint } from "../../src/base/bytes.ts";
import type { Checked } from "../../src/base/invalid.ts";
import { VERSION } from "../../src/base/wire.ts";
import { statusOf } from "../../src/client/enrolment.ts";
import {
  assemble,
  decodeBody,
  decodeLedger,
  encodeLedger,
  encodeWallet,
  LEDGER_LENGTH,
  markOf,
} from "../../src/client/wallet-codec.ts";
import { cryptoOf } from "../../src/crypto/crypto.ts";
import { derive } from "../../src/crypto/keys.ts";
import { labels, streams } from "../../src/crypto/labels.ts";
import { nodeCrypto as crypto } from "../../src/crypto/node.ts";
import { sodium } from "../../src/crypto/sodium.ts";
import { apply, openGrant, sealGrant, verifyApplication } from "../../src/protocol/application.ts";
import { beginAudit, hear, present, queryOf } from "../../src/protocol/audit.ts";
import * as Ca from "../../src/protocol/authority.ts";
import * as Client from "../../src/protocol/client.ts";
import { encodeGrant } from "../../src/protocol/grant.ts";
import { parseName } from "../../src/protocol/name.ts";
import * as Verifier from "../../src/protocol/verifier.ts";
import { deposit, spend, type Wallet } from "../../src/protocol/wallet.ts";
import { cut } from "./mutate.ts";
import {
  GRANT_WIDTHS,
  grant,
  grantSigner,
  headerFields,
  lists,
  REQUEST,
  secret,
  signedHeader,
  trust,
  wallet,
} from "./specimens.ts";
import { outcomeOf, type Targets } from "./target.ts";

const must = Result.getOrThrow;
const [pseudonym] = must(spend(crypto, wallet, 1));
const [list] = lists;
const NONCE = new Uint8Array(32).fill(1);

/** A presentation that the first list's verifier accepts. */
export function presentation(): Uint8Array {
  const audit = beginAudit(crypto, list.header, pseudonym);
  const finding = must(hear(crypto, audit, list.answer(queryOf(audit).bytes)));
  if (finding.verdict !== "absent") throw new Error("the specimen list holds the specimen pseudonym");
  return present(crypto, finding.passed, NONCE, REQUEST);
}

/** Takes the client as far as a challenge lets it go: to its query, and through a true answer. */
function challenge(bytes: Uint8Array, answer: Uint8Array): string {
  let state = Client.step(crypto, Client.start(trust, REQUEST), { _tag: "Challenged", challenge: bytes });
  if (state._tag === "Failed") return state.error._tag;
  state = Client.step(crypto, state, { _tag: "Spent", pseudonym });
  if (state._tag === "Auditing") queryOf(state.audit);
  Client.step(crypto, state, { _tag: "Answered", answer });
  return "accepted";
}

/** Uses a wallet that was accepted, and checks that it can be stored and read again. */
function exercise(read: Checked<Wallet>): string {
  if (Result.isSuccess(read)) {
    statusOf(read.success);
    spend(crypto, read.success, 1);
    must(decodeWallet(concat(...encodeWallet(crypto, read.success))));
  }
  return outcomeOf(read);
}

const decodeWallet = (file: Uint8Array): Checked<Wallet> =>
  Result.flatMap(decodeLedger(crypto, file.subarray(0, LEDGER_LENGTH)), (ledger) =>
    Result.flatMap(decodeBody(crypto, ledger, file.subarray(LEDGER_LENGTH)), (body) =>
      assemble(ledger, body),
    ),
  );

const [ledger, body] = encodeWallet(crypto, wallet);
const ledgerFields = cut(ledger, [8, 1, 1, 4, 4, 4, 4, 32]);
const bodyFields = cut(body, [2, 5, 32, ...GRANT_WIDTHS]);

const replySecret = secret("reply");
const application = apply(crypto, wallet, { want: 10, replySecret, code: secret("code") });
const applicationFields = cut(application, [1, 32, 32, 32, 4, 1, 4, 4, 4, 4, 4, 4, 1, 32]);

/** Takes an application through the CA's decision, which must keep within the quota, and seals an answer. */
function consider(bytes: Uint8Array): string {
  const sealed = Result.flatMap(verifyApplication(crypto, bytes), (verified) => {
    const name = must(parseName("alice"));
    const quota = 100;
    const offer = { digest: "", pseudonyms: 1, capped: false, expires: "", delivered: true };
    const renewal = { ...verified, _tag: "Apply", identity: "", wallet: "", quota, now: "" } as const;
    const [, invited] = must(Ca.step(Ca.initial, { _tag: "Invite", invitees: [[name, offer]], now: "" }));
    const [, enrolled] = must(Ca.step(invited, { ...renewal, digest: "" }));
    const [{ runs }] = must(Ca.step(enrolled, renewal));
    if (runs.some(({ first, count }) => count > 0 && first + count > quota))
      throw new Error("it is over quota");
    return sealGrant(crypto, verified, { ...grant, batches: [] }, grantSigner, secret("share"));
  });
  return outcomeOf(sealed);
}

const accept = (answer: Uint8Array): string =>
  exercise(
    Result.flatMap(openGrant(crypto, wallet, { application, replySecret }, answer), (opened) =>
      deposit(wallet, opened),
    ),
  );

const signedAnswer = (fields: Uint8Array): Uint8Array =>
  concat(fields, grantSigner.sign(concat(labels.grant, uint(2, application.length), application, fields)));

const answer = must(
  sealGrant(crypto, must(verifyApplication(crypto, application)), grant, grantSigner, secret("share")),
);

/** Any bytes as the contents of the CA's answer. */
function resealed(plain: Uint8Array): Uint8Array {
  const share = answer.subarray(1, 33);
  const shared = Redacted.make(crypto.x25519(Redacted.value(replySecret), share) as Uint8Array);
  const key = Redacted.value(derive(crypto, labels.sealingKey, shared, share, application));
  const sealed = crypto.keystream(key, streams.sealing, 0, plain.length).map((byte, i) => byte ^ plain[i]);
  return signedAnswer(concat(VERSION, share, sealed));
}

/** The targets. */
export const MESSAGE_TARGETS: Targets = {
  challenge: () => ({
    samples: lists.map((each) => ({
      fields: [VERSION, NONCE, ...headerFields(each)],
      parse: (bytes) => challenge(bytes, each.body),
    })),
  }),
  "challenge, re-signed": () => ({
    samples: lists.map((each) => {
      const honest = each.answer(queryOf(beginAudit(crypto, each.header, pseudonym)).bytes);
      return {
        fields: headerFields(each).slice(0, -1),
        parse: (fields) => challenge(concat(VERSION, NONCE, signedHeader(fields)), honest),
      };
    }),
  }),

  presentation() {
    const [, serving] = must(Verifier.step(crypto, Verifier.start(), { _tag: "Install", trust, list }));
    const parse = (bytes: Uint8Array): string =>
      outcomeOf(Verifier.step(crypto, serving, { _tag: "Present", presentation: bytes, request: REQUEST }));
    return {
      tamperProof: true,
      samples: [{ fields: cut(presentation(), [1, 32, 32, 1, 1, 4, 32, 16, 32, 32, 32, 16]), parse }],
    };
  },

  // The public key, the associated data and the proof, straight into both of Node's backends.
  "VRF proof"() {
    const suites = [crypto, cryptoOf(sodium)].map(({ suites }) => suites.vrf);
    const input = suites[0].input(NONCE);
    const { publicKey, proof } = suites[0].prove(
      pseudonym.key,
      input,
      suites[0].evaluate(pseudonym.key, input),
      NONCE,
    );
    function parse(bytes: Uint8Array): string {
      const [fast, plain] = suites.map((suite) =>
        suite.verify(bytes.subarray(0, 32), input, bytes.subarray(32, 64), bytes.subarray(64)),
      );
      if (fast && plain ? !equal(fast, plain) : fast !== plain) throw new Error("the backends disagree");
      return fast ? "accepted" : "proof";
    }
    return {
      tamperProof: true,
      samples: [{ fields: [publicKey, NONCE, ...cut(proof, [31, 1, 16, 31])], parse }],
    };
  },

  wallet: () => ({
    tamperProof: true,
    samples: [{ fields: [...ledgerFields, ...bodyFields], parse: (file) => exercise(decodeWallet(file)) }],
  }),
  "wallet, re-checksummed": () => ({
    samples: [
      {
        fields: ledgerFields.slice(0, -1),
        parse: (fields) =>
          exercise(decodeWallet(concat(fields, crypto.sha256(labels.walletLedger, fields), body))),
      },
      {
        fields: bodyFields,
        parse: (bytes) =>
          exercise(
            decodeWallet(concat(encodeLedger(crypto, { ...wallet, body: markOf(crypto, bytes) }), bytes)),
          ),
      },
    ],
  }),

  application: () => ({ tamperProof: true, samples: [{ fields: applicationFields, parse: consider }] }),
  "application, re-signed"() {
    const { sign } = crypto.signer(Redacted.value(wallet.credentials.identity));
    return {
      samples: [
        {
          fields: applicationFields.slice(0, -1),
          parse: (fields) => consider(concat(fields, sign(concat(labels.application, fields)))),
        },
      ],
    };
  },

  grant: () => ({
    tamperProof: true,
    samples: [{ fields: cut(answer, [1, 32, ...GRANT_WIDTHS]), parse: accept }],
  }),
  "grant, re-signed": () => ({
    samples: [
      { fields: cut(answer.subarray(0, -64), [1, 32]), parse: (fields) => accept(signedAnswer(fields)) },
      { fields: cut(encodeGrant(grant), GRANT_WIDTHS), parse: (plain) => accept(resealed(plain)) },
    ],
  }),
};
