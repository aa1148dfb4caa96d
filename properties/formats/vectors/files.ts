// The contents of spec/vectors. Each `expect` is written here by hand from the specification, never computed.
import { toHex } from "../../../src/base/bytes.ts";
import { proofs, signatures, tokens } from "./crypto-vectors.ts";
import { invitations, wallets } from "./invitation-vectors.ts";
import {
  layeredAudits,
  layeredLists,
  layeredPresentations,
  notices,
  seedsProofs,
} from "./layered-vectors.ts";
import { audits, lists } from "./list-vectors.ts";
import { enrolments, presentations } from "./protocol-vectors.ts";
import { renewals, rotations } from "./renewal-vectors.ts";
import { slack } from "./slack-vectors.ts";

export const FILES = {
  token: ["The vrf suite (section 4). Neighbouring rows differ only in ad.", tokens],
  proof: ["Verification of token proofs (section 4).", proofs],
  signature: ["Verification of Ed25519 signatures (section 3).", signatures],
  list: ["List files (sections 7 and 8). ca is the text of ca.pub.", lists],
  audit: ["Audit rounds (section 8). ca is the text of ca.pub.", audits],
  presentation: ["The verifier's checks 1 to 6 (section 9). ca is the text of ca.pub.", presentations],
  enrolment: ["Enrolment (section 11).", enrolments],
  renewal: ["Renewal (section 11). before and after are the wallet's file.", renewals],
  invitation: ["Invitations that name their CA's URL (section 11).", invitations],
  wallet: ["Wallet files of version 2 (section 11). after is the file once it has been opened.", wallets],
  rotation: ["A ca.pub with two keys (sections 5 and 7). ca is its text.", rotations],
  slack: ["Bodies that are not as a CA should write them (section 8). ca is the text of ca.pub.", slack],
  "layered-list": [
    "Lists of layers (section 8). An entry is one for each layer, from the top down.",
    layeredLists,
  ],
  "layered-audit": ["Audits of three layers (section 8). ca is the text of ca.pub.", layeredAudits],
  "layered-presentation": [
    "The verifier's checks 1 to 6 under three layers (section 9).",
    layeredPresentations,
  ],
  "layered-proof": ["Proofs for several seeds (section 4). token is their tokens end to end.", seedsProofs],
  layer: ["A layer after its notice (section 10). ca is the text of ca.pub.", notices],
} as const;

export const pathOf = (name: string): URL => new URL(`../../../spec/vectors/${name}.json`, import.meta.url);

export function render(name: keyof typeof FILES): string {
  const [about, make] = FILES[name];
  const file = { source: `spec/protocol.md, version 1: ${about}`, vectors: make() };
  return `${JSON.stringify(file, (_key, value) => (value instanceof Uint8Array ? toHex(value) : value), 2)}\n`;
}
