/** The ChaCha20 block function (RFC 8439, section 2.3) with LARA's nonce. Each vector is a row of the state. */
import { CHACHA_CONSTANT, CHACHA_COUNTER_AND_NONCE } from "./generated/constants";

function rotate(x: v128, bits: i32): v128 {
  return v128.or(i32x4.shl(x, bits), i32x4.shr_u(x, 32 - bits));
}

/** Writes the 64 bytes of keystream block `counter`. */
export function keystreamBlock(out: usize, key: usize, counter: u32): void {
  const lastRow = i32x4.replace_lane(v128.load(CHACHA_COUNTER_AND_NONCE), 0, counter);
  let a = v128.load(CHACHA_CONSTANT);
  let b = v128.load(key);
  let c = v128.load(key, 16);
  let d = lastRow;
  for (let round = 0; round < 20; round++) {
    a = i32x4.add(a, b);
    d = inline.always(rotate(v128.xor(d, a), 16));
    c = i32x4.add(c, d);
    b = inline.always(rotate(v128.xor(b, c), 12));
    a = i32x4.add(a, b);
    d = inline.always(rotate(v128.xor(d, a), 8));
    c = i32x4.add(c, d);
    b = inline.always(rotate(v128.xor(b, c), 7));
    // Turn the rows so that diagonals become columns, and after the next round turn them back.
    c = v128.shuffle<u32>(c, c, 2, 3, 0, 1);
    if (round & 1) {
      b = v128.shuffle<u32>(b, b, 3, 0, 1, 2);
      d = v128.shuffle<u32>(d, d, 1, 2, 3, 0);
    } else {
      b = v128.shuffle<u32>(b, b, 1, 2, 3, 0);
      d = v128.shuffle<u32>(d, d, 3, 0, 1, 2);
    }
  }
  v128.store(out, i32x4.add(a, v128.load(CHACHA_CONSTANT)));
  v128.store(out, i32x4.add(b, v128.load(key)), 16);
  v128.store(out, i32x4.add(c, v128.load(key, 16)), 32);
  v128.store(out, i32x4.add(d, lastRow), 48);
}
