/** Moves 32-bit words between four separate strings and the four lanes of vectors. */

/** Transposes the 4×4 matrix of words whose rows are at `a` to `d` into rows at `w` to `z`. */
function transpose(w: usize, x: usize, y: usize, z: usize, a: usize, b: usize, c: usize, d: usize): void {
  const rowA = v128.load(a);
  const rowB = v128.load(b);
  const rowC = v128.load(c);
  const rowD = v128.load(d);
  const leftAB = v128.shuffle<u32>(rowA, rowB, 0, 4, 1, 5);
  const leftCD = v128.shuffle<u32>(rowC, rowD, 0, 4, 1, 5);
  const rightAB = v128.shuffle<u32>(rowA, rowB, 2, 6, 3, 7);
  const rightCD = v128.shuffle<u32>(rowC, rowD, 2, 6, 3, 7);
  v128.store(w, v128.shuffle<u64>(leftAB, leftCD, 0, 2));
  v128.store(x, v128.shuffle<u64>(leftAB, leftCD, 1, 3));
  v128.store(y, v128.shuffle<u64>(rightAB, rightCD, 0, 2));
  v128.store(z, v128.shuffle<u64>(rightAB, rightCD, 1, 3));
}

/** Fills eight vectors from four 32-byte strings: vector i holds word i of each. */
export function interleave(out: usize, a: usize, b: usize, c: usize, d: usize): void {
  inline.always(transpose(out, out + 16, out + 32, out + 48, a, b, c, d));
  inline.always(transpose(out + 64, out + 80, out + 96, out + 112, a + 16, b + 16, c + 16, d + 16));
}

/** The inverse of `interleave`. */
export function deinterleave(a: usize, b: usize, c: usize, d: usize, from: usize): void {
  inline.always(transpose(a, b, c, d, from, from + 16, from + 32, from + 48));
  inline.always(transpose(a + 16, b + 16, c + 16, d + 16, from + 64, from + 80, from + 96, from + 112));
}
