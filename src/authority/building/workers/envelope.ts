// What a coordinator and its workers leave for each other in the database is sealed under a key that derives
// from the CA's root and the build's random id. So the queue cannot be used to drop a token from a list, to
// have a worker make the tokens that would link a client, or to learn an unpublished seed. The CA's own
// tables have no such protection: they are trusted.
import { createCipheriv, createDecipheriv, randomBytes } from "node:crypto";
import * as Redacted from "effect/Redacted";
import { concat, fromHex, toHex, uint, utf8 } from "../../../base/bytes.ts";
import { orUndefined } from "../../../base/errors.ts";
import type { Crypto } from "../../../crypto/crypto.ts";
import { derive } from "../../../crypto/keys.ts";
import { labels } from "../../../crypto/labels.ts";
import type { Secret } from "../../../crypto/suite.ts";
import type { MintTask } from "../tasks.ts";

/** A shard's work, less the key. `expected` counts the tokens of the whole build. */
export type ShardTask = Omit<MintTask, "root">;

/** Seals and opens the messages of one build. Opening gives undefined for anything not sealed just so. */
export interface Envelopes {
  sealTask(shard: number, task: ShardTask): Uint8Array;
  openTask(shard: number, sealed: Uint8Array): ShardTask | undefined;
  sealResult(shard: number, seed: Uint8Array, entries: Uint8Array): Uint8Array;
  openResult(shard: number, seed: Uint8Array, sealed: Uint8Array): Uint8Array | undefined;
}

const CIPHER = "chacha20-poly1305";
const NONCE_LENGTH = 12;
const TAG_LENGTH = 16;

/** The envelopes of a build. Each is a random nonce, the ciphertext and its tag. */
export function envelopesOf(crypto: Crypto, root: Secret, build: string): Envelopes {
  const key = derive(crypto, labels.shardKey, root, utf8(build));
  const taskContext = (shard: number): Uint8Array => concat(uint(1, 0), uint(4, shard));
  const resultContext = (shard: number, seed: Uint8Array): Uint8Array =>
    concat(uint(1, 1), uint(4, shard), seed);

  function seal(context: Uint8Array, plain: Uint8Array): Uint8Array {
    const nonce = randomBytes(NONCE_LENGTH);
    const cipher = createCipheriv(CIPHER, Redacted.value(key), nonce, { authTagLength: TAG_LENGTH });
    cipher.setAAD(context, { plaintextLength: plain.length });
    return concat(nonce, cipher.update(plain), cipher.final(), cipher.getAuthTag());
  }

  const open = (context: Uint8Array, sealed: Uint8Array): Buffer | undefined =>
    orUndefined(() => {
      const nonce = sealed.subarray(0, NONCE_LENGTH);
      const body = sealed.subarray(NONCE_LENGTH, -TAG_LENGTH);
      const cipher = createDecipheriv(CIPHER, Redacted.value(key), nonce, { authTagLength: TAG_LENGTH });
      cipher.setAAD(context, { plaintextLength: body.length }).setAuthTag(sealed.subarray(-TAG_LENGTH));
      const plain = cipher.update(body);
      cipher.final();
      return plain;
    });

  return {
    sealTask: (shard, task) =>
      seal(taskContext(shard), utf8(JSON.stringify({ ...task, seed: toHex(task.seed) }))),
    openTask(shard, sealed) {
      const plain = open(taskContext(shard), sealed);
      const task = plain && (JSON.parse(plain.toString()) as Omit<ShardTask, "seed"> & { seed: string });
      return task && { ...task, seed: fromHex(task.seed) };
    },
    sealResult: (shard, seed, entries) => seal(resultContext(shard, seed), entries),
    openResult: (shard, seed, sealed) => open(resultContext(shard, seed), sealed),
  };
}
