import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { concat, fromHex, toHex } from "../../../src/base/bytes.ts";
import { finish } from "../../../src/base/work.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { type Leaves, MerkleTree, pathLength, provesLeaf } from "../../../src/list/merkle.ts";
import { scaled } from "../../support/depth.ts";
import { outside } from "../../support/outside.ts";
import { flipBit, seededBytes } from "../../support/random.ts";
import { countingCrypto, pausesOf } from "./lists.ts";
import * as naive from "./naive.ts";
import { extended, flips } from "./refusals.ts";

function laidOut(leaves: readonly Uint8Array[]): Leaves {
  const offsets = [0];
  for (const leaf of leaves) offsets.push(offsets[offsets.length - 1] + leaf.length);
  return { data: concat(...leaves), start: (i) => offsets[i], end: (i) => offsets[i + 1] };
}

function grow(leaves: readonly Uint8Array[], hashing = nodeCrypto) {
  const tree = new MerkleTree(hashing, leaves.length);
  return { tree, count: leaves.length, root: finish(tree.update(laidOut(leaves))) };
}

const someLeaves = (count: number, length = 5) => naive.cut(seededBytes("leaves")(count * length), length);

const vectors = outside("rfc6962-merkle");

describe.skipIf(!vectors)("the Certificate Transparency vectors", () => {
  const first = (count: number) => vectors.leaves.slice(0, count).map(fromHex);

  test("give our roots, and those of the naive tree", () => {
    expect(vectors.roots.map((_, count) => toHex(grow(first(count)).root))).toEqual(vectors.roots);
    expect(vectors.roots.map((_, count) => toHex(naive.root(first(count))))).toEqual(vectors.roots);
  });

  test("give our paths", () => {
    expect(vectors.inclusionProofs).not.toHaveLength(0);
    for (const { leafIndex, treeSize, path } of vectors.inclusionProofs) {
      const leaves = first(treeSize);
      const grown = grow(leaves);
      expect(toHex(grown.tree.path(leafIndex))).toBe(path.join(""));
      expect(provesLeaf(nodeCrypto, grown, leafIndex, leaves[leafIndex], fromHex(path.join("")))).toBe(true);
    }
  });
});

describe("a Merkle tree", () => {
  test("has RFC 6962's root and paths at every size from 0", () => {
    for (let count = 0; count <= scaled(13, 130); count++) {
      const leaves = someLeaves(count);
      const grown = grow(leaves);
      expect(toHex(grown.root)).toBe(toHex(naive.root(leaves)));
      leaves.forEach((leaf, index) => {
        const path = naive.path(index, leaves);
        expect(toHex(grown.tree.path(index))).toBe(toHex(path));
        expect(pathLength(index, count)).toBe(path.length);
        expect(provesLeaf(nodeCrypto, grown, index, leaf, path)).toBe(true);
      });
    }
  });

  test("follows any sequence of changes, and leaves earlier roots alone", () => {
    const leaf = fc.uint8Array({ maxLength: 70 });
    const rounds = fc.array(fc.array(fc.tuple(fc.nat(), leaf), { maxLength: 4 }), { maxLength: 4 });
    fc.assert(
      fc.property(fc.integer({ min: 1, max: 21 }), rounds, (count, rounds) => {
        const leaves = someLeaves(count);
        const { tree, root } = grow(leaves);
        const [found, expected] = [[root], [naive.root(leaves)]];
        for (const changes of rounds) {
          for (const [at, bytes] of changes) {
            leaves[at % count] = bytes;
            tree.touch(at % count);
          }
          found.push(finish(tree.update(laidOut(leaves))));
          expected.push(naive.root(leaves));
        }
        expect(found.map(toHex)).toEqual(expected.map(toHex));
      }),
      { numRuns: scaled(25, 3000) },
    );
  });

  test("hashes each node once, and then only those above a change", () => {
    const counting = countingCrypto();
    const leaves = someLeaves(21);
    const { tree } = grow(leaves, counting);
    const costOf = (...changed: number[]) => {
      counting.hashed = 0;
      for (const index of changed) tree.touch(index);
      finish(tree.update(laidOut(leaves)));
      return counting.hashed;
    };
    expect(counting.hashed).toBe(21 + 20);
    expect([costOf(), costOf(0), costOf(0, 1), costOf(20)]).toEqual([0, 6, 7, 3]);
  });

  test("hashes long leaves in several batches, with a pause after each", () => {
    const leaves = someLeaves(17, 65_535);
    const tree = new MerkleTree(nodeCrypto, 17);
    // Three batches of about half a megabyte, then one for each of five levels.
    expect(pausesOf(tree.update(laidOut(leaves)))).toBe(3 + 5);
    expect(toHex(finish(tree.update(laidOut(leaves))))).toBe(toHex(naive.root(leaves)));
  });
});

describe("a path proves nothing about", () => {
  const leaves = someLeaves(7);
  const proves = (index: number, leaf: Uint8Array, path: Uint8Array, count = 7) =>
    provesLeaf(nodeCrypto, { root: naive.root(leaves), count }, index, leaf, path);

  test("another leaf, or another place", () => {
    const path = naive.path(2, leaves);
    expect(leaves.map((_, index) => proves(index, leaves[2], path))).toEqual(leaves.map((_, i) => i === 2));
    expect(proves(2, flipBit(leaves[2], 0), path)).toBe(false);
  });

  test("anything, once it is altered, cut or lengthened", () => {
    const path = naive.path(2, leaves);
    const forged = [...flips(path), path.subarray(0, -32), extended(path), concat(path, path.subarray(-32))];
    expect(forged.filter((bytes) => proves(2, leaves[2], bytes))).toEqual([]);
  });

  test("an inner node that poses as a leaf", () => {
    const children = concat(naive.root(leaves.slice(0, 4)), naive.root(leaves.slice(4)));
    expect(naive.sha256("\x01", children)).toEqual(naive.root(leaves));
    expect(proves(0, children, concat(), 1)).toBe(false);
  });
});
