// CSV for spreadsheets, which would run a cell that looks like a formula.

/**
 * An apostrophe keeps a cell text. One goes after each separator in the cell too, since a spreadsheet that
 * expects another separator than ours would start a cell there.
 */
const asText = (cell: string): string => cell.replace(/(^|[,;\t\n])(?=[ "]{0,64}[=+@＝＋－＠-])/g, "$1'");

/** One row, without its line end. */
export const csvRow = (cells: readonly string[], delimiter = ","): string =>
  cells
    .map(asText)
    .map((cell) => (/[",;\t\r\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell))
    .join(delimiter);
