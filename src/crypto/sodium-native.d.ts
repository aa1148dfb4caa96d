// The part of sodium-native that we call. It ships no types, and takes any Uint8Array.
declare module "sodium-native" {
  type Bytes = Uint8Array;
  const sodium: {
    crypto_hash_sha256(out: Bytes, input: Bytes): void;
    crypto_hash_sha512(out: Bytes, input: Bytes): void;
    crypto_stream_chacha20_ietf_xor_ic(out: Bytes, input: Bytes, nonce: Bytes, ic: number, key: Bytes): void;
    crypto_sign_seed_keypair(publicKey: Bytes, secretKey: Bytes, seed: Bytes): void;
    crypto_sign_detached(signature: Bytes, message: Bytes, secretKey: Bytes): void;
    crypto_sign_verify_detached(signature: Bytes, message: Bytes, publicKey: Bytes): boolean;
    crypto_scalarmult_base(out: Bytes, scalar: Bytes): void;
    crypto_scalarmult(out: Bytes, scalar: Bytes, point: Bytes): void;
    crypto_scalarmult_ed25519_base_noclamp(out: Bytes, scalar: Bytes): void;
    crypto_scalarmult_ed25519_noclamp(out: Bytes, scalar: Bytes, point: Bytes): void;
    crypto_core_ed25519_is_valid_point(point: Bytes): boolean;
    crypto_core_ed25519_add(out: Bytes, p: Bytes, q: Bytes): void;
    crypto_core_ed25519_sub(out: Bytes, p: Bytes, q: Bytes): void;
    crypto_core_ed25519_scalar_reduce(out: Bytes, wide: Bytes): void;
  };
  export default sodium;
}
