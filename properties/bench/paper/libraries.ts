// Our filter and tree beside npm's, on the same entries and leaves, with the same bits and hashes. Each
// package gets its input in the form that suits it, made before the clock starts.
import { createHash, randomBytes } from "node:crypto";
import bloomFilters from "bloom-filters";
import { BloomFilter } from "bloomfilter";
import { MerkleTree as TheirTree } from "merkletreejs";
import { equal } from "../../../src/base/bytes.ts";
import { finish, slices } from "../../../src/base/work.ts";
import { nodeCrypto } from "../../../src/crypto/node.ts";
import { ENTRY_LENGTH } from "../../../src/list/entry.ts";
import { byteLength, holds, insert, planFilter } from "../../../src/list/filter.ts";
import { MerkleTree } from "../../../src/list/merkle.ts";
import type { Experiment } from "../lab.ts";
import { randomEntries } from "../lists.ts";
import { cpuTime, median, type Row, repeat } from "../measure.ts";

/** For each library, how many items it takes and the work. */
type Contest = Record<string, readonly [items: number, run: () => unknown]>;

/** Runs the contestants by turns. */
async function hold(task: string, rounds: number, contest: Contest): Promise<Row[]> {
  const samples = await repeat(rounds, () =>
    Object.values(contest).map(([items, run]) => cpuTime(run) / items),
  );
  return Object.keys(contest).map((library, i) => ({
    ...{ task, library, basis: "measured" },
    microseconds: 1e6 * median(samples.map((round) => round[i])),
  }));
}

async function filters(count: number, rounds: number): Promise<Row[]> {
  const filter = planFilter(count, 1e-6);
  const entries = randomEntries(count);
  const views = [...slices(entries, ENTRY_LENGTH)];
  const strings = views.map((view) => Buffer.from(view).toString("latin1"));
  // It is so much slower that it gets only the first of the entries.
  const few = strings.slice(0, count / 500);

  const ours = new Uint8Array(byteLength(filter.bits));
  const small = new BloomFilter(filter.bits, filter.hashes);
  const large = new bloomFilters.BloomFilter(filter.bits, filter.hashes);
  function each<A>(items: readonly A[], run: (item: A) => unknown) {
    const all = (): void => {
      for (const item of items) if (run(item) === false) throw new Error("a filter lost an entry");
    };
    return [items.length, all] as const;
  }

  return [
    ...(await hold("filter: insert", rounds, {
      lara: [count, () => finish(insert(filter, ours, entries))],
      bloomfilter: each(strings, (text) => small.add(text)),
      "bloom-filters": each(few, (text) => large.add(text)),
    })),
    ...(await hold("filter: find", rounds, {
      lara: each(views, (entry) => holds(filter, ours, entry)),
      bloomfilter: each(strings, (text) => small.test(text)),
      "bloom-filters": each(few, (text) => large.has(text)),
    })),
  ];
}

async function trees(count: number, rounds: number): Promise<Row[]> {
  const data = randomBytes(64 * count);
  const leaves = { data, start: (i: number) => 64 * i, end: (i: number) => 64 * i + 64 };
  const views = [...slices(data, 64)];
  const hash = (prefix: number) => (bytes: Uint8Array) =>
    createHash("sha256").update(Uint8Array.of(prefix)).update(bytes).digest();

  let ours: MerkleTree;
  let theirs: TheirTree;
  const roots: Uint8Array[] = [];
  const built = await hold("tree: build, for each leaf", rounds, {
    lara: [
      count,
      () => {
        ours = new MerkleTree(nodeCrypto, count);
        roots[0] = finish(ours.update(leaves));
      },
    ],
    merkletreejs: [
      count,
      () => {
        theirs = new TheirTree(views.map(hash(0)), hash(1));
        roots[1] = theirs.getRoot();
      },
    ],
  });
  if (!equal(roots[0], roots[1])) throw new Error("the two trees have different roots");

  const indices = Array.from({ length: 5000 }, () => Math.floor(count * Math.random()));
  const proved = await hold("tree: a path's bytes", rounds, {
    lara: [indices.length, () => indices.map((i) => ours.path(i))],
    merkletreejs: [
      indices.length,
      () => indices.map((i) => Buffer.concat(theirs.getProof(theirs.getLeaf(i), i).map((step) => step.data))),
    ],
  });
  return [...built, ...proved];
}

export const libraries: Experiment = async ({ sizes }) => [
  ...(await filters(sizes.buildTokens / 2, sizes.rounds)),
  ...(await trees(sizes.buildTokens / 20, sizes.rounds)),
];
