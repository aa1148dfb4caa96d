/** SHA-256 in the three shapes that lists need. */
export interface Hashing {
  /** The digest of the parts end to end. */
  sha256(...parts: readonly Uint8Array[]): Uint8Array;
  /** A digest computed piece by piece. */
  sha256Stream(): { update(part: Uint8Array): unknown; digest(): Uint8Array };
  /** For each i, the digest of the byte `prefix` and `data[starts[i]..ends[i]]`; all end to end. */
  sha256Batch(prefix: number, data: Uint8Array, starts: Uint32Array, ends: Uint32Array): Uint8Array;
}

/** An expanded Ed25519 key. The secret half cannot be read back. */
export interface Signer {
  /** The RFC 8032 public key. */
  readonly publicKey: Uint8Array;
  /** The RFC 8032 signature of `message`. */
  sign(message: Uint8Array): Uint8Array;
}

/** The points that an ECVRF verifier recomputes. */
export interface Commitments {
  /** s·B − c·Y */
  readonly U: Uint8Array;
  /** s·H − c·Gamma */
  readonly V: Uint8Array;
  /** 8·Gamma */
  readonly cleared: Uint8Array;
  /** 8·Y, if another base was given and it came at no cost. */
  readonly clearedY?: Uint8Array;
}

/** edwards25519. Points are RFC 8032 encodings; scalars are little-endian and 32 bytes unless stated. */
export interface Group {
  /** RFC 9380's edwards25519_XMD:SHA-512_ELL2_NU_. */
  encodeToCurve(message: Uint8Array, dst: Uint8Array): Uint8Array;
  /** scalar·B. Precondition: scalar < 2^255 and not a multiple of q. */
  multiplyBase(scalar: Uint8Array): Uint8Array;
  /** scalar·point. Preconditions: those of `multiplyBase`, and the point has order q. */
  multiply(scalar: Uint8Array, point: Uint8Array): Uint8Array;
  /** 8·point. */
  clearCofactor(point: Uint8Array): Uint8Array;
  /** A 64-byte integer mod q. */
  reduce(wide: Uint8Array): Uint8Array;
  /** (k + c·x) mod q, where c has 16 bytes. */
  multiplyAdd(c: Uint8Array, x: Uint8Array, k: Uint8Array): Uint8Array;
  /**
   * Undefined unless Y and Gamma are canonical encodings of points of order exactly q, and s < q. `base`, a
   * point of order q, takes the place of B.
   */
  commitments(
    Y: Uint8Array,
    H: Uint8Array,
    Gamma: Uint8Array,
    c: Uint8Array,
    s: Uint8Array,
    base?: Uint8Array,
  ): Commitments | undefined;
}

/** The primitives under the token suites. All backends agree on every output, accept and reject. */
export interface Backend extends Hashing {
  /** The SHA-512 digest of the parts end to end. */
  sha512(...parts: readonly Uint8Array[]): Uint8Array;
  /** `length` bytes of RFC 8439 ChaCha20 keystream, from the start of 64-byte block `block`. */
  keystream(key: Uint8Array, nonce: Uint8Array, block: number, length: number): Uint8Array;
  /** Expands a 32-byte Ed25519 key. */
  signer(key: Uint8Array): Signer;
  /**
   * Ed25519 under libsodium's rule: s < q; the key is canonical; neither the key nor R has small
   * order; and s·B − h·A, with no cofactor, encodes to exactly R's bytes.
   */
  verify(publicKey: Uint8Array, message: Uint8Array, signature: Uint8Array): boolean;
  /** RFC 7748's X25519, of the base point by default. Undefined if `point` has small order. */
  x25519(scalar: Uint8Array, point?: Uint8Array): Uint8Array | undefined;
  /** Curve arithmetic. */
  readonly group: Group;
}

/** `sha256Batch` as a plain loop over `sha256`. */
export const oneByOne =
  (sha256: Hashing["sha256"]): Hashing["sha256Batch"] =>
  (prefix, data, starts, ends) => {
    const digests = new Uint8Array(32 * starts.length);
    for (let i = 0; i < starts.length; i++) {
      digests.set(sha256(Uint8Array.of(prefix), data.subarray(starts[i], ends[i])), 32 * i);
    }
    return digests;
  };
