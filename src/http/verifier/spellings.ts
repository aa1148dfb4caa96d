// A proof is bound to the target as its client wrote it. A Fetch-API server or a proxy may give us the target
// only after a URL parser has escaped some of its characters, and parsers differ: Node 24 escapes the ^ in
// `/quote/^GSPC`, and Node 20 does not. All the spellings here decode to the same path and query.

/** In a path: ^ and |, on which the parsers that clients use disagree. */
const DISPUTED = /(%5E|%7C)/;
/** What some parser escapes, in a path and in a query. */
const IN_PATH = /%(22|3C|3E|5E|60|7B|7C|7D)/g;
const IN_QUERY = /%(22|27|3C|3E)/g;

/** Each spelling that is tried costs the check of a proof. */
const MAX_MIXED = 4;

/** What else a client may have written, likeliest first, for a target that a parser has been over. */
export function spellingsOf(target: string): string[] {
  const end = target.includes("?") ? target.indexOf("?") : target.length;
  const [path, query] = [target.slice(0, end), target.slice(end)];
  const paths = [path.replaceAll("%5E", "^"), path.replace(/%5E|%7C/g, decodeURIComponent)];

  // A path may have some that were escaped from the start, and some that were not.
  const pieces = path.split(DISPUTED);
  const disputed = (pieces.length - 1) / 2;
  for (let raw = 1; disputed <= MAX_MIXED && raw < 2 ** disputed; raw++) {
    const isRaw = (i: number): boolean => i % 2 === 1 && ((raw >> (i >> 1)) & 1) === 1;
    paths.push(pieces.map((piece, i) => (isRaw(i) ? decodeURIComponent(piece) : piece)).join(""));
  }

  const spellings = new Set(paths.map((spelled) => spelled + query));
  spellings.add(path.replace(IN_PATH, decodeURIComponent) + query.replace(IN_QUERY, decodeURIComponent));
  if (query === "?") spellings.add(path);
  spellings.delete(target);
  return [...spellings];
}
