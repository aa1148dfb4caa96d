// Builds a ribbon filter by Gaussian elimination, in memory that follows the entries and not their equations.
//
// Entries wait in bins by their first byte, which orders their places. A filter is solved a region of bins at
// a time: forwards, to learn which equations spill from each region into the next, then backwards to fill it.
import { slices, type Work } from "../base/work.ts";
import { ENTRY_LENGTH, word } from "./entry.ts";
import { BLOCK, blockLength, parity, placeOf, type Ribbon, ribbonLength, rowWord } from "./ribbon.ts";

const BINS = 256;

/**
 * The entries in a bin's first page and in its largest. Pages double in between. From `shrinkable` on, a page's
 * memory goes back to the system as soon as it is used up, without waiting for the garbage collector.
 */
const PAGE = { first: 64, shrinkable: 4096, largest: 16_384 };

/** A region has about this many places at most: 24 MB of equations. */
const REGION = 1 << 15;

/** An equation's words: four of its row, from its pivot's block on, then two of its fingerprint. */
const EQUATION = 6;
const BLOCK_WORDS = BLOCK * EQUATION;

const shrinkable = (words: number): Int32Array<ArrayBuffer> =>
  new Int32Array(new ArrayBuffer(4 * words, { maxByteLength: 4 * words }), 0, words);

/** The entries of a filter that is not solved yet. Its size need not be known until then. */
export class Entries {
  /** The words kept of each entry. A fingerprint of up to 24 bits ends in the third. */
  readonly width: 3 | 4;
  readonly #bins: Int32Array<ArrayBuffer>[][] = Array.from({ length: BINS }, () => []);
  /** The words free in each bin's last page. */
  readonly #room = new Int32Array(BINS);

  #spent = false;

  /** `bits` is the most that the filter's slots will have. */
  constructor(bits: number) {
    this.width = bits <= 24 ? 3 : 4;
  }

  /** Adds entries, given end to end. */
  *add(entries: Uint8Array): Work<void> {
    for (const slice of slices(entries, 16_384 * ENTRY_LENGTH)) {
      this.#ensureOpen();
      this.#sort(slice);
      yield;
    }
  }

  /** Marks the entries as being solved. That uses them up, so they can be neither added to nor solved again. */
  spend(): void {
    this.#ensureOpen();
    this.#spent = true;
  }

  /** Gives up a bin's memory. */
  free(bin: number): void {
    for (const { buffer } of this.#bins[bin].splice(0)) if (buffer.resizable) buffer.resize(0);
  }

  /** The words of the entries whose first byte is `bin`, in pages. */
  pagesOf(bin: number): Int32Array[] {
    return this.#bins[bin].map((page, i, { length }) =>
      i < length - 1 ? page : page.subarray(0, page.length - this.#room[bin]),
    );
  }

  #ensureOpen(): void {
    if (this.#spent) throw new Error("a layer's entries were used after it was sealed");
  }

  #sort(entries: Uint8Array): void {
    const { width } = this;
    for (let at = 0; at < entries.length; at += ENTRY_LENGTH) {
      const bin = entries[at];
      const pages = this.#bins[bin];
      if (this.#room[bin] === 0) {
        const count = Math.min(PAGE.first * 2 ** pages.length, PAGE.largest);
        const words = width * count;
        pages.push(count < PAGE.shrinkable ? new Int32Array(words) : shrinkable(words));
        this.#room[bin] = words;
      }
      const page = pages[pages.length - 1];
      const to = page.length - this.#room[bin];
      for (let i = 0; i < width; i++) page[to + i] = word(entries, at + 4 * i);
      this.#room[bin] -= width;
    }
  }
}

/**
 * Adds the equations of a page of entries to `band`, which starts at block `base` and has room for one
 * equation in each slot: the one whose row starts there. False if one contradicts the others.
 */
function eliminate(ribbon: Ribbon, band: Int32Array, base: number, page: Int32Array, width: number): boolean {
  const { places, span } = ribbon;
  for (let at = 0; at < page.length; at += width) {
    const first = page[at];
    const second = page[at + 1];
    const third = page[at + 2];
    let block = BLOCK_WORDS * ((placeOf(first, places) - base) | 0);
    let a = rowWord(first, second, third, 0);
    let b = rowWord(first, second, third, 1);
    let c = span > 2 ? rowWord(first, second, third, 2) : 0;
    let d = span > 3 ? rowWord(first, second, third, 3) : 0;
    let high = third << 8;
    let low = width > 3 ? page[at + 3] : 0;

    while ((a | b | c | d) !== 0) {
      if (a === 0) {
        a = b;
        b = c;
        c = d;
        d = 0;
        block += BLOCK_WORDS;
        continue;
      }
      const slot = block + EQUATION * Math.clz32(a);
      if (band[slot] === 0) {
        // The next step then cancels the equation against itself, which ends the loop.
        band[slot] = a;
        band[slot + 1] = b;
        band[slot + 2] = c;
        band[slot + 3] = d;
        band[slot + 4] = high;
        band[slot + 5] = low;
      }
      a ^= band[slot];
      b ^= band[slot + 1];
      c ^= band[slot + 2];
      d ^= band[slot + 3];
      high ^= band[slot + 4];
      low ^= band[slot + 5];
    }
    if ((high | low) !== 0) return false;
  }
  return true;
}

/**
 * Flips bits of the block at byte `at` of `body` until its equations, from word `from` of `band`, hold.
 * `later` has the words of the three blocks after it, and is moved one block back.
 */
function substitute(band: Int32Array, from: number, body: DataView, at: number, later: Int32Array): void {
  const bits = later.length / 4;
  later.copyWithin(bits, 0, 3 * bits);
  for (let bit = 0; bit < bits; bit++) later[bit] = body.getInt32(at + 4 * bit);
  for (let slot = BLOCK - 1; slot >= 0; slot--) {
    const equation = from + EQUATION * slot;
    const a = band[equation];
    if (a === 0) continue;
    const b = band[equation + 1];
    const c = band[equation + 2];
    const d = band[equation + 3];
    let fingerprint = band[equation + 4];
    for (let bit = 0; bit < bits; bit++, fingerprint <<= 1) {
      if (bit === 24) fingerprint = band[equation + 5];
      const x = later[bit];
      const sum =
        (a & x) ^ (b & later[bits + bit]) ^ (c & later[2 * bits + bit]) ^ (d & later[3 * bits + bit]);
      later[bit] = x ^ (parity(sum ^ (fingerprint >>> 31)) << (31 - slot));
    }
  }
  for (let bit = 0; bit < bits; bit++) body.setInt32(at + 4 * bit, later[bit]);
}

/**
 * The filter that holds `entries`, or undefined if their equations have no solution. `random` is asked for
 * at most 65,536 bytes at a time, which must stay secret. Only tests choose `region`.
 */
export function* solve(
  ribbon: Ribbon,
  entries: Entries,
  random: (length: number) => Uint8Array,
  region: number = REGION,
): Work<Uint8Array | undefined> {
  const { places, span, bits } = ribbon;
  const regions = Math.min(BINS, 2 ** Math.ceil(Math.log2(Math.ceil(places / region))));
  const binsEach = BINS / regions;
  /** The first block of a region. The last region takes the blocks after the last place too. */
  const baseOf = (index: number): number =>
    index < regions ? placeOf((index * binsEach) << 24, places) : places + span - 1;
  const band = new Int32Array(BLOCK_WORDS * (Math.ceil(places / regions) + span));
  entries.spend();
  const spills = [new Int32Array(0)];

  function* fill(index: number): Work<boolean> {
    band.fill(0).set(spills[index]);
    for (let bin = index * binsEach; bin < (index + 1) * binsEach; bin++) {
      for (const page of entries.pagesOf(bin)) {
        if (!eliminate(ribbon, band, baseOf(index), page, entries.width)) return false;
        yield;
      }
    }
    const next = BLOCK_WORDS * (baseOf(index + 1) - baseOf(index));
    spills[index + 1] = band.slice(next, next + BLOCK_WORDS * span);
    return true;
  }

  for (let index = 0; index < regions; index++) if (!(yield* fill(index))) return undefined;

  const body = new Uint8Array(ribbonLength(ribbon));
  const view = new DataView(body.buffer);
  const later = new Int32Array(4 * bits);
  for (let index = regions - 1; index >= 0; index--) {
    if (index < regions - 1) yield* fill(index);
    for (let bin = index * binsEach; bin < (index + 1) * binsEach; bin++) entries.free(bin);
    const base = baseOf(index);
    for (const slice of slices(
      body.subarray(base * blockLength(ribbon), baseOf(index + 1) * blockLength(ribbon)),
      65_536,
    )) {
      slice.set(random(slice.length));
      yield;
    }
    for (let block = baseOf(index + 1) - 1; block >= base; block--) {
      substitute(band, BLOCK_WORDS * (block - base), view, block * blockLength(ribbon), later);
      if (block % 256 === 0) yield;
    }
  }
  return body;
}
