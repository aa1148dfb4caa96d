/** Generates the module `generated/constants`, deriving each value from its definition. */
import { Field } from "@noble/curves/abstract/modular.js";
import { LIMBS, RADIX, range } from "./listing.ts";

const F = Field(2n ** 255n - 19n);
const A = 486662n;

/** The square root whose least residue is even. */
function evenRoot(square: bigint): bigint {
  const root = F.sqrt(F.create(square));
  return root % 2n === 0n ? root : F.neg(root);
}

const D = F.div(F.neg(121665n), 121666n);

const fieldElements = {
  ZERO: 0n,
  ONE: 1n,
  TWO_TO_192: 2n ** 192n,
  SQRT_MINUS_ONE: evenRoot(-1n),
  EDWARDS_D: D,
  EDWARDS_2D: F.add(D, D),
  MONTGOMERY_A: A,
  // The factor in the map between the two curves (RFC 9380, section 6.8.2).
  MAP_FACTOR: evenRoot(-(A + 2n)),
  // See ../subgroup.ts.
  TANGENT_SLOPE: F.add(evenRoot(A + 2n), 2n),
};

/** The limbs of a value, each repeated in four lanes. */
const lanesOf = (value: bigint) =>
  range(0, 4 * LIMBS).map((i) => BigInt.asUintN(RADIX, value >> BigInt(RADIX * Math.floor(i / 4))));

const primes = range(2, 410).filter((n) => range(2, n).every((divisor) => n % divisor !== 0));

/** The first `bits` fractional bits of a root of each of the first primes (FIPS 180-4, 4.2 and 5.3). */
const rootsOfPrimes = (count: number, degree: bigint, bits: number) =>
  primes.slice(0, count).map((prime) => {
    const scaled = BigInt(prime) << (degree * BigInt(bits));
    let root = 0n;
    for (let bit = 1n << BigInt(bits + 4); bit > 0n; bit >>= 1n) {
      if ((root + bit) ** degree <= scaled) root += bit;
    }
    return BigInt.asUintN(bits, root);
  });

const bytesOf = (text: string) => [...new TextEncoder().encode(text)];

const array = (name: string, type: string, values: ReadonlyArray<bigint | number>) =>
  `export const ${name} = memory.data<${type}>([${values.join(", ")}], 16);`;

/** The module's source. Each constant is the address of its value. */
export const constantsModule = (): string =>
  [
    ...Object.entries(fieldElements).map(([name, value]) => array(name, "u32", lanesOf(value))),
    array("BASE_POINT", "u8", [...F.toBytes(F.div(4n, 5n))].reverse()),
    array("SHA256_INITIAL", "u32", rootsOfPrimes(8, 2n, 32)),
    array("SHA256_ROUNDS", "u32", rootsOfPrimes(64, 3n, 32)),
    array("SHA512_INITIAL", "u64", rootsOfPrimes(8, 2n, 64)),
    array("SHA512_ROUNDS", "u64", rootsOfPrimes(80, 3n, 64)),
    array("CHACHA_CONSTANT", "u8", bytesOf("expand 32-byte k")),
    array("CHACHA_COUNTER_AND_NONCE", "u8", [0, 0, 0, 0, ...bytesOf("LARA-v1-keys")]),
  ].join("\n");
