// What headings, titles and totals say in the lists that offices export, and how they spell numbers.

/** A heading as it is compared: without case, accents, punctuation or a remark in brackets. */
export const plain = (heading: string): string =>
  heading
    .slice(0, 200)
    .replace(/(?<=\S)\s*[([].*[)\]]/s, "")
    .normalize("NFKD")
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, "");

const anyOf = (words: string): string => `(?:${words.trim().split(/\s+/).join("|")})`;

const PEOPLE = anyOf(`
  employees? staff(?:members?)? (?:team)?members? persons? people personnel users? clients? students? workers?
  participants? attendees? invitees? recipients? volunteers? colleagues? contacts? who
  mitarbeiter(?:in|innen)? mitarbeitende mitglied(?:er)? personen teilnehmer(?:in|innen)? employes? salaries?
  membres? personnes? collaborateurs? empleados? miembros? funcionarios? colaborador(?:es)? membros?
  associates? teachers? residents? nurses? drivers? dipendent[ei] medewerkers? leden pracownik сотрудники?`);
const WHOSE = `(?:${PEOPLE}s?|legal|full|complete|display|real)`;
const OWN = `(?:${PEOPLE}|legal)?`;

/** What a column can hold, by its heading. The first that fits counts. */
const KINDS = {
  name: anyOf(`
    ${WHOSE}{0,2}names? (?:names?|naam|nom|nome|nombre)(?:of(?:the)?|de[ls]?|d[ou]|van)?${PEOPLE}
    column1 rowlabels (?:first(?:name)?(?:and)?last|last(?:name)?first)name nameandsurname
    vollstandigername vollername namen vorundnachname nomcomplet nom(?:et)?prenom prenom(?:et)?nom noms?
    nombrecompleto nombreyapellidos? nombres? nomecompleto nomee?cognome nominativo nomes? (?:volledige)?naam
    namn navn nimi nev imieinazwisko jmenoaprijmeni adsoyad фио имя 姓名 氏名 名前 名字
    піб імя ονομα ονοματεπωνυμο isim hovaten nama(?:lengkap)? nume(?:siprenume|complet)? imeiprezime
    ${plain("이름")} ${plain("성명")} الاسم שם`),
  given: anyOf(`
    ${OWN}(?:first|given|fore|christian)names? first fname vornamen? prenoms? primeironome nomeproprio
    voornaam fornamn fornavn etunimi imie jmeno 名`),
  middle: anyOf(`${OWN}middle(?:names?|initials?)? tussenvoegsels?`),
  family: anyOf(`
    ${OWN}(?:last|family|sur)names? last lname nachname familienname nomdefamille apellidos? apelidos?
    sobrenome cognome achternaam efternamn efternavn etternavn sukunimi nazwisko prijmeni фамилия 姓`),
  email: anyOf(`
    (?:${PEOPLE}|work|business|company|primary|office)?e?mails?(?:address(?:es)?|adresse|adres|id)?1?(?:value)?
    adressee?mail courriel correo(?:electronico)? enderecodeemail epost(?:adresse?)? электроннаяпочта 邮箱`),
  login: anyOf("login(?:name|id)? userid uid accountname samaccountname userprincipalname upn benutzername"),
  pseudonyms: "(?:numberof|noof)?pseudonyms?",
  people: PEOPLE,
  other: anyOf(`
    (?:${PEOPLE}|payroll|badge)?(?:id|no|nr|number) personalnummer matricule department dept team title
    jobtitle role position (?:tele)?phone(?:number)? mobile address office location manager status notes?
    startdate abteilung service departamento`),
};

/** What a column holds. */
export type Kind = keyof typeof KINDS;

const PATTERNS = Object.entries(KINDS).map(
  ([kind, words]) => [kind as Kind, new RegExp(`^${words}$`, "u")] as const,
);

/** What the column under a heading holds, if the heading is a usual one. */
export function kindOf(heading: string): Kind | undefined {
  const word = plain(heading);
  if (heading.includes("@")) return undefined;
  // "Username" would pass for a user's name.
  if (/^usernames?$/.test(word)) return "login";
  const spaced = heading.slice(0, 200).replaceAll("_", " ");
  const labels = /(?:^|\s)(?:names?|e-?mails?|address(?:es)?|id)(?![^\s:*])/i.test(spaced);
  return PATTERNS.find(([, pattern]) => pattern.test(word))?.[0] ?? (labels ? "other" : undefined);
}

/** Whether a heading that is not a usual one still speaks of a family name, as "Primer apellido" does. */
export const hintsAtSurname = (heading: string): boolean =>
  kindOf(heading) === undefined &&
  heading.split(/[\s_]+/).some((part) => kindOf(part) === "family" && part.length > 4);

/** Whether a cell is what a spreadsheet shows in place of a value. */
export const isPlaceholder = (cell: string): boolean =>
  /^(?:#(?:n\/[ad]|nv|[\p{L}/0]+[!?])|\((?:blank|empty|leer|vide)\)|n\/a|tb[acd]|vacant)$/iu.test(cell);

const says = (source: string): ((text: string) => boolean) => {
  const pattern = new RegExp(source, "iu");
  return (text) => pattern.test(text.slice(0, 200).normalize("NFKD").replace(/\p{M}/gu, ""));
};

const word = (words: string): string => `(?<!\\S)${anyOf(words)}(?![^\\s:,.=(])`;

/** Whether a line reads as a title or a remark, and not as a name. */
export const isTitle = says(
  [
    "^(?:[#*]|//|sep=)|:(?:\\s|$)",
    "\\s(?:19|20)[2-9]\\d(?!\\S)|\\d[-./]\\d\\d?[-./]\\d\\d",
    `^(?:(?:all|new|our|current|active)\\s+${PEOPLE}|(?:list|liste|lista)\\s)`,
    word(`
      (?:${PEOPLE}|name|mailing|e?-?mail)\\s*(?:list|liste|lijst) roster directory report export(?:ed)?
      generated printed prepared confidential employees members names page\\s+\\d+`),
  ].join("|"),
);

const TOTAL = anyOf(
  `(?:sub-?)?totals? total[et] totaal razem celkem toplam yhteensa gesamt(?:summe|ergebnis)? insgesamt итого всего
  合计 合計 总计 計 ${plain("합계")}`,
);
const COUNTED = `(?:${PEOPLE}|rows?|records?|entries|items?|names|results?)`;

/** Whether a cell labels a total, or could. */
export const isTotal = says(
  [
    word(TOTAL),
    `^(?:${COUNTED}\\s+)?(?:sum|summa|summe|suma|soma|somme|count|headcount|anzahl|average|median|minimum|maximum)[\\s:=]*[\\d\\s.,]*$`,
    `^(?:number\\s+of\\s+${COUNTED}|(?:${COUNTED}|n)\\s*[:=]\\s*\\d|\\(?\\d[\\d.,]*\\s+${COUNTED}(?!\\p{L}))`,
  ].join("|"),
);

/** Whether a cell is what a program prints under a report. */
export const isFooter = says(
  "^\\W*(?:page\\s+\\d+\\s*(?:of|/)|end\\s+of\\s+(?:report|list|file)|(?:generated|exported|printed)(?::|\\s+(?:on|by|at|from|\\d)))",
);

/** The first digit of each script whose digits a spreadsheet may use, but for ASCII. */
const ZEROS = [0x660, 0x6f0, 0x966, 0xff10];

/**
 * A whole number in any country's spelling. No count has a fraction, so a point or a comma before exactly
 * three digits groups thousands.
 */
export function wholeNumber(cell: string): number | undefined {
  const text = cell
    .slice(0, 40)
    .replace(/\p{Nd}/gu, (digit) => {
      const zero = ZEROS.find(
        (first) => digit >= String.fromCharCode(first) && digit.charCodeAt(0) < first + 10,
      );
      return zero === undefined ? digit : String(digit.charCodeAt(0) - zero);
    })
    .replace(/^['+]/, "")
    .replace(/[\s'’_\u066c]/g, " ");
  const grouped = /^([1-9]\d{0,2}(?:([., ])(?:\d\d\2)*\d{3})(?:\2\d{3})*)(?:(?!\2)[.,]0*)?$/.exec(text);
  if (grouped) return Number(grouped[1].replace(/\D/g, ""));
  const value = /^\d+(?:[.,]\d*)?(?:e\+?\d+)?$/i.test(text) ? Number(text.replace(",", ".")) : Number.NaN;
  return Number.isInteger(value) ? value : undefined;
}
