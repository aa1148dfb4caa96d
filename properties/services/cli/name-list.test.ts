import * as Result from "effect/Result";
import iconv from "iconv-lite";
import { describe, expect, test } from "vitest";
import { decodeList } from "../../../src/cli/sheets/decode.ts";
import { parseNameList } from "../../../src/cli/sheets/people.ts";
import { wholeNumber } from "../../../src/cli/sheets/words.ts";

const NAMES = ["alice", "Zoë Ng", "李明"];

/** The people in a file, or why it is refused. */
const read = (file, purpose = "enrol", { column, encoding } = {}) =>
  decodeList(Buffer.from(file), encoding).pipe(
    Result.flatMap(({ text }) => parseNameList(text, purpose, column)),
    Result.map(({ people }) => people.map(({ name, pseudonyms }) => ({ name, pseudonyms }))),
    Result.merge,
  );

const named = (...names) => names.map((name) => ({ name }));

const SAVED = {
  "UTF-8": (text) => Buffer.from(text),
  "a BOM and CRLF": (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`),
  "CR alone": (text) => Buffer.from(text.replaceAll("\n", "\r")),
  "UTF-16LE": (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  "UTF-16BE": (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
  "UTF-16 with no BOM": (text) => Buffer.from(text, "utf16le"),
  "decomposed accents": (text) => Buffer.from(text.normalize("NFD")),
  "stray spaces and blank lines": (text) => Buffer.from(`\n${text.replaceAll("\n", " \u00a0\n\n ")}`),
};

const LAYOUTS = {
  lines: NAMES.join("\n"),
  "lines with a heading": `Name\n${NAMES.join("\n")}\n`,
  "lines with separators left over": NAMES.map((name) => `${name};\n`).join(""),
  "quoted lines": NAMES.map((name) => `"${name}",\n`).join(""),
  commas: `team,name\n${NAMES.map((name) => `"a, b",${name}\n`).join("")}`,
  "semicolons under a title": `sep=;\nStaff, 2026;\n"name";"team"\n${NAMES.map((name) => `${name} ; a,b\n`).join("")};\n`,
  tabs: `name\tteam\n${NAMES.map((name) => `${name}\ta\n`).join("")}`,
};

describe.each(Object.entries(LAYOUTS))("%s", (_layout, text) => {
  test.each(Object.entries(SAVED))("saved with %s", (_saved, save) => {
    for (const purpose of ["enrol", "revoke"])
      expect(read(save(text), purpose)).toEqual(NAMES.map((name) => ({ name })));
  });
});

test("a bare line with a separator is one name to revoke, and ambiguous to enrol", () => {
  expect(read(Buffer.from("Ng, Zoë\n"), "revoke")).toEqual([{ name: "Ng, Zoë" }]);
  expect(read(Buffer.from("bob\nNg, Zoë\n"), "enrol")).toMatch(/^line 2, "Ng, Zoë", is ambiguous/);
});

test("a pasted table may have its fence, and a count its decimal point", () => {
  const pasted = Buffer.from("```csv\nname,pseudonyms\nalice,5000.0\n```\n");
  expect(read(pasted, "enrol")).toEqual([{ name: "alice", pseudonyms: 5000 }]);
});

const [IRA, TOM] = ["Ira Novak", "Tom Okafor"];

test.each(["Officer", "WHISTLEBLOWERS", "नाम", "Field1"])("%j above whole names may be a heading", (word) => {
  const file = `${word}\n${IRA}\n${TOM}\n`;
  expect(read(file)).toMatch(/^line 1, .* may be a heading; if so give --column/);
  expect(read(file, "enrol", { column: word })).toEqual(named(IRA, TOM));
  expect(read(`Name\n${file}`)).toEqual(named(word, IRA, TOM));
  expect(read(file, "revoke")).toEqual(named(word, IRA, TOM));
});

test.each(["guest", "李明", "Ana@example.org"])("%j above whole names is a person", (name) => {
  expect(read(`${name}\n${IRA}\n${TOM}\n`)).toEqual(named(name, IRA, TOM));
});

describe.each(["enrol", "revoke"])("to %s", (purpose) => {
  test.each([
    ...[
      "FULL NAME",
      "full_name",
      "Employee Name",
      "DisplayName",
      "Name (Last, First)",
      "Nom complet",
      "Staff",
    ],
    ...[
      "Mitarbeiter",
      "Names:",
      "姓名",
      "Username",
      "Attendees",
      "Preferred name",
      "Personal e-mail",
      "Surname",
      "Naam medewerker",
      "Nome do funcionário",
      "Column1",
      "Row Labels",
      "Họ và tên",
      "ПІБ",
      '"Full\nname"',
    ],
  ])("the heading %j is nobody", (heading) => {
    expect(read(`${heading}\n${IRA}\n${TOM}\n`, purpose)).toEqual(named(IRA, TOM));
  });

  test.each([
    `Id,Employee name,Manager name,E-mail\n1,${IRA},X,i@x.test\n2,${TOM},X,t@x.test`,
    `Employee,Department\n${IRA},Sales\n${TOM},Staff`,
    `Id\tName\tTeam\n\t${IRA}\t\n2\t${TOM}\tb`,
    `,Name,Team\n,${IRA},a\n,${TOM},b`,
    `| Name | Team |\n|---|---|\n| ${IRA} | a |\n| ${TOM} | b |`,
    `Employee,Delegate name\n${IRA},X Y\n${TOM},Y Z`,
    `Team,Name\nTotal Rewards,${IRA}\nb,${TOM}`,
    // Titles.
    `Staff list\nName\n${IRA}\n${TOM}`,
    `Harbour Works\n\nFull name\n${IRA}\n${TOM}`,
    `Employees,\nExported:,2026-01-05\n,\nName,Team\n${IRA},a\n${TOM},b`,
    `Staff\nName\n${IRA}\n${TOM}`,
    `${"A title\n".repeat(9)}Name;Team\n${IRA};a\n${TOM};b`,
    // Totals and footers.
    ...[
      "Total: 2,",
      "TOTAL,2",
      "Grand total,2",
      "2 employees,",
      ",2",
      "Summe: 2",
      "N = 2",
      "합계 2",
      "Total=2",
      "Total,2 people",
      "Average,1\nTotal,2",
      "Total employees: 2",
      "Count,2",
      "Page 1 of 1",
    ].map((total) => `Name,Team\n${IRA},a\n${TOM},b\n${total}`),
    `Team,Name\na,${IRA}\nSubtotal,1\nTeam,Name\nb,${TOM}\nTotal,2\n\nGenerated on 5 January`,
    `${IRA}\n${TOM}\nTotal: 2`,
    `Name\n${IRA}\n${TOM}\n(2 rows)`,
    // Names over columns.
    "Last name,First name,Email\nNovak,Ira,i@x.test\nOkafor,Tom,t@x.test",
    "Given name,Middle name,Family name\nIra,,Novak\nTom,,Okafor",
    "姓,名\nNovak,Ira\nOkafor,Tom",
    "Name;Vorname\nNovak;Ira\nOkafor;Tom",
    "Nombre;Apellidos\nIra;Novak\nTom;Okafor",
    `Name,First name\n${IRA},Ira\n${TOM},Tom`,
    // Cells of several lines.
    `Notes,Name\n"a\n\nb, ""c""",${IRA}\n"Total: 3\nName",${TOM}`,
  ])("%j has two people", (text) => expect(read(text, purpose)).toEqual(named(IRA, TOM)));

  test("people who sound like headings or sums are people", () => {
    const names = [
      "Count Basie",
      "Sum Lee",
      "Jo List",
      "Page Turner",
      "user",
      "Totaro",
      "Kaname",
      "member 2",
      "client 2026",
    ];
    expect(read(names.slice(0, -1).join("\n"), purpose)).toEqual(named(...names.slice(0, -1)));
    expect(read(`Name,Team\n${names.join(",a\n")},a`, purpose)).toEqual(named(...names));
  });

  test("namesakes are refused with both lines, and told apart by another column", () => {
    const text = `Name,Notes,Email\n${IRA},"a\nb",i@x.test\n${TOM},c,t@x.test\nIRA NOVAK,d,n@x.test`;
    expect(read(text, purpose)).toMatch(/line 2 and line 5.*--column Email$/);
    expect(read(text, purpose, { column: "e-mail" })).toEqual(named("i@x.test", "t@x.test", "n@x.test"));
    expect(read(text, purpose, { column: "Phone" })).toMatch(/"Phone".*line 1 has "Name", "Notes", "Email"/);
  });
});

test("a person's key does not depend on who else is in the file", () => {
  expect(read("Name;Vorname\nJansen;Jan")).toEqual(named("Jan Jansen"));
  expect(read("Name;Vorname\nMartin;Martin")).toEqual(named("Martin Martin"));
  expect(read("Name\nNovak, Ira")).toEqual(named("Novak, Ira"));
});

test("--column takes any heading, or several", () => {
  expect(read("Jäsen\ni@x.test", "enrol", { column: "jäsen" })).toEqual(named("i@x.test"));
  expect(read("x;y\nB;A\nNovak;Ira", "enrol", { column: "A+B" })).toEqual(named(IRA));
});

test.each([
  ...["5000", "5.000", "5,000", "5 000", "5\u202f000", "5'000", "5.000,00", "5,000.00", "5000,0", "5000.000"],
  ...["5E+03", "5,00E+03", "٥٠٠٠", "５０００", "05000"],
])("%s is five thousand", (cell) => expect(wholeNumber(cell)).toBe(5000));

test("other numbers", () => {
  expect(["1,00,000", "1.000.000", "5.00"].map(wholeNumber)).toEqual([100_000, 1_000_000, 5]);
  for (const cell of ["5.5", "1.000,5", "1.000,000.0", "50.00.0", "-5", "5k", "0x10"]) {
    expect(wholeNumber(cell), cell).toBeUndefined();
  }
  expect(read("Name;Pseudonyms\nalice;2.500\nbob;")).toEqual([
    { name: "alice", pseudonyms: 2500 },
    { name: "bob" },
  ]);
  expect(read("Name;Pseudonyms\nalice;many", "revoke")).toEqual(named("alice"));
});

test("Western text is assumed to be windows-1252, and says so", () => {
  const text = "Name\nRenée O’Šea\nJoão Conceição\n";
  expect(Result.merge(decodeList(iconv.encode(text, "cp1252")))).toEqual({ text, assumed: "windows-1252" });
});

test.each([
  ["windows-1250", "Łucja Wałęsa"],
  ["windows-1251", "Ира Новак"],
  ["cp850", "Renée Müller"],
  ["macintosh", "Jürgen Müller"],
  ["shift_jis", "山田 太郎"],
  ["gbk", "李明"],
])("%s needs --encoding", (encoding, name) => {
  const file = iconv.encode(`Name\n${name}\n`, encoding);
  expect(read(file)).toMatch(/^line 2 .*--encoding/);
  expect(read(file, "enrol", { encoding })).toEqual(named(name));
});

test.each([
  [Buffer.concat([Buffer.from("Zoë\n"), Buffer.from("Renée\n", "latin1")]), "line 2 is not UTF-8"],
  ["PK\x03\x04\x14\0", "save it as CSV"],
  [Buffer.from("d0cf11e0a1b11ae1", "hex"), "save it as CSV"],
  ["name,pseudonyms\nalice,1.5\n", "whole number"],
  ["name,pseudonyms\nalice,0\n", "line 2"],
  ["name,team\nNg, Zoë,a\n", "more cells than the heading"],
  ['name,team\n"alice,a\n', "not closed"],
  ['name,team\nalice,"a\nbob,"b"\ncarol,c', /^line 2.*not closed/],
  ['name,team\n"alice\nbob",a\n', /^line 2.*several lines/],
  ["name,team\nalice,a\nTotal,b\n", /^line 3.*looks like a sum/],
  ["name,team\nalice,a\n\nFor internal use,\n", /^line 4.*--column/],
  ["name,team\nNew hires:\nalice,a\n", /^line 2.*--column/],
  ["name\nalice\nbob\n2\n", /^line 4.*--column/],
  ["Email\na@x.test\nn/a\n", /^line 3.*--column/],
  ["Jäsen\na@x.test\n", /^line 1.*--column "Jäsen"/],
  ["Staff list 2026\nalice\nbob\n", /^line 1.*may be a heading/],
  ["Work email,Email address\na@x.test,b@x.test\n", /^line 1.*two columns.*--column/],
  ["Id,Team\n1,a\n", /^line 1.*--column/],
  ["Name,First name\nIra Novak,Ira\nOkafor,Tom\n", /^line 2.*--column "First name\+Name"/],
  ["alice,Staff\nbob,Staff\n", /^line 1.*ambiguous/],
  [`a${" ".repeat(9000)}b`, "longer than"],
  [
    "Nombre;Primer apellido;Segundo apellido\nIra;Novak;Ruiz",
    /^line 1.*"Nombre\+Primer apellido\+Segundo apellido"/,
  ],
  ["Name,\nIra Novak,Sales", /^line 2.*ambiguous/],
  ["Name,Team\nSales,\nIra Novak,a\nFinance,\nTom Okafor,b", /^line 2.*does not look like a person/],
  ["Name;Pseudonyms\nIra Novak;10\nTom Okafor;10\nKokku;20", /^line 4.*does not look like a person/],
  ["Name,Team\nIra Novak,a\nTom Okafor,b\nKopā,2", /^line 4.*does not look like a person/],
  ["Name\nIra Novak\nTom Okafor\n\nPrepared by HR", /^line 5.*does not look like a person/],
  ["Name,Email\nIra Novak,i@x.test\nFull name,Email address", /^line 3.*names nobody/],
  ...["#N/A", "#REF!", "(blank)", "N/A"].map((cell) => [
    `Name\nIra Novak\n${cell}\nTom Okafor`,
    /^line 3.*names nobody/,
  ]),
  ["name,name\na,b\n", "two columns"],
  ["alice\nname\nbob\n", /^line 1.*above the heading.*--column/],
  ["alice,a\nname,team\nbob,b\n", "above the heading"],
  ["alice\nbob\nAlice\n", "line 1 and line 3"],
  ["name,team\n,a\n", 'line 2: the name "" is empty'],
  ["ali\u202ece\n", "invisible"],
])("bad list %# is refused with its cause", (text, cause) => expect(read(text)).toMatch(cause));
