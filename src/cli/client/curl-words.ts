// Curl reads a command line in ways that our parser does not: a value may touch its letter (-XPUT) or start
// with a dash, and the pieces of a body keep their order across different flags.

const LETTERS: Readonly<Record<string, string>> = {
  ...{ X: "request", H: "header", d: "data", F: "form", T: "upload-file" },
  ...{ o: "output", m: "max-time", x: "proxy" },
};

const VALUED = [
  ...Object.values(LETTERS),
  "data-binary",
  "data-raw",
  "data-urlencode",
  "json",
  "form-string",
];

/** The arguments, with each of curl's flags that has a value written as `--name=value`. */
export function spelledOut(args: readonly string[]): string[] {
  if (args[0] !== "client" || args[1] !== "get") return [...args];
  const [words, rest] = [[] as string[], [...args]];
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    if (word === "--") return [...words, word, ...rest];
    // Our parser also takes a letter after two dashes.
    if (/^--[a-z](=|$)/i.test(word)) word = word.slice(1);
    const [, toggles = "", letter = "", touching] = /^-([isSfLGI]*)(.?)=?(.*)$/s.exec(word) ?? [];
    const name = word.startsWith("--") ? word.slice(2) : LETTERS[letter];
    const value = VALUED.includes(name) ? (!word.startsWith("--") && touching) || rest.shift() : undefined;
    if (value === undefined) words.push(word);
    else words.push(...(toggles && [`-${toggles}`]), `--${name}=${value}`);
  }
  return words;
}

/** The values of some flags, each with its flag's name, in the order in which they were given. */
export const inOrder = (args: readonly string[], ...names: string[]): Array<[name: string, value: string]> =>
  spelledOut(args).flatMap((word) => {
    const name = names.find((candidate) => word.startsWith(`--${candidate}=`));
    return name === undefined ? [] : [[name, word.slice(name.length + 3)]];
  });

/** Whether errors are to go unsaid: there is `-s`, and no `-S`. */
export function isSilent(args: readonly string[]): boolean {
  const has = (pattern: RegExp): boolean => spelledOut(args).some((word) => pattern.test(word));
  return has(/^(--silent|-[a-zA-Z]*s[a-zA-Z]*)$/) && !has(/^(--show-error|-[a-zA-Z]*S[a-zA-Z]*)$/);
}
