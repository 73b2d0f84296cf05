// Reads a file of fids: a list separated by commas or lines, or a spreadsheet's table with a column of fids. A mirror
// deletes every fid that is not on its list, so an ambiguous file is rejected.
import { readFileSync, statSync } from "node:fs";
import { decodeText, encodingOf, messageOf, SetupError } from "@lyman/common";
import { explainFileError } from "@lyman/common/file-errors";
import type { FidList, FidRange } from "@lyman/protocol";
import { mergeRanges } from "@lyman/protocol/fid-list";
import { CsvError } from "csv-parse/sync";
import { entriesIn } from "./fid-list.ts";
import { couldNameFids, fidColumns, isPlural, quoted } from "./heading.ts";
import { type Cell, oneOrSeveral, rangesInCells, separatorIn } from "./numbers.ts";
import { isNumeric, type Row, rowsIn } from "./rows.ts";

const MAX_FILE_BYTES = 16 * 1024 * 1024;
const TOTAL = /^((grand |sub)?totals?|sum|count|average):?$/i;
const NAME_THE_COLUMN = 'A table needs a first row that names its column "fid".';

/** Tolerates invalid UTF-8, because only the digits matter and other columns may hold names in a legacy encoding. */
function textOf(bytes: Buffer): string {
  if (bytes.subarray(0, 4).equals(Buffer.from("PK\x03\x04")))
    throw new Error("it is a workbook or an archive: save it as CSV");
  const text = decodeText(encodingOf(bytes) === "utf-8" ? Buffer.from(bytes.toString()) : bytes);
  if (/^\s*[[{]\s*(["\d[\]{}]|$)/.test(text))
    throw new Error("it is JSON: save it as CSV, or with one fid on each line");
  return text;
}

const filled = ({ cells }: Row): string[] => cells.filter(Boolean);

/** Returns the index of the heading row, or -1. Titles may come above the heading, but nothing that could be an fid. */
function findHeading(rows: readonly Row[]): number {
  const firstData = rows.findIndex(({ cells }) => cells.some(isNumeric));
  const above = firstData < 0 ? rows : rows.slice(0, firstData);
  const widest = above.reduce((most, row) => Math.max(most, filled(row).length), 0);
  return above.findLastIndex((row) => filled(row).length >= Math.min(widest, 2) && row.cells.some(couldNameFids));
}

/** Reads a plain list: rows with any number of fids each, under at most one heading. */
function readList(rows: readonly Row[], heading?: string): FidRange[] {
  const cells = rows.flatMap((row) => filled(row).map((value): Cell => ({ line: row.line, value })));
  const isColumn = heading !== undefined && !isPlural(heading);
  const textOfRow = ({ text }: Row): string => text.replace(/[,;\s]+$/, "");
  const widthOf = (row: Row): number =>
    row.cells.flatMap((cell) => (separatorIn(cell) && row.text.includes('"') ? cell : entriesIn(cell))).length;
  const [first] = rows;
  const [grouped, others] = [true, false].map((is) => rows.filter((row) => !!separatorIn(textOfRow(row)) === is));
  // "3,500" is a list if it is the whole file, or if another line is clearly a list.
  const isSurelyList = (rows.length === 1 && !heading) || !!others?.some((row) => widthOf(row) > 1);
  const spacesGroup = isColumn && !isSurelyList && rows.length > 1;
  for (const row of grouped ?? []) {
    const separator = separatorIn(textOfRow(row));
    const isSplit = (separator === "," && filled(row).length > 1) || (separator === " " && !spacesGroup);
    if (isSplit && (!isSurelyList || isColumn || /[, ]0/.test(row.text))) throw oneOrSeveral(row.line, textOfRow(row));
  }

  const hint = heading ? "" : ` ${NAME_THE_COLUMN}`;
  const split = cells.flatMap((cell) =>
    !spacesGroup && separatorIn(cell.value) === " " ? entriesIn(cell.value).map((value) => ({ ...cell, value })) : cell,
  );
  const ranges = rangesInCells(split, isColumn ? "" : heading ? "," : ",.", hint);
  const width = first ? widthOf(first) : 0;
  const isGrid = width > 1 && rows.length > 1 && !spacesGroup && rows.every((row) => widthOf(row) === width);
  const endsInComma = !!first?.text.endsWith(",");
  if (first && isGrid && (isColumn || !heading) && !endsInComma && ranges.every((each) => each.first === each.last)) {
    const fix = `${NAME_THE_COLUMN} If all are fids, write one on each line.`;
    throw new Error(`line ${first.line}: ${quoted(first.text)} and every other line have ${width} numbers. ${fix}`);
  }
  return ranges;
}

/** An unquoted 5,650 becomes two cells, which changes the fid or moves it out of its column. */
function checkCellCount(row: Row, column: number, headingCells: number, usualCells: number): void {
  const { line, cells, text } = row;
  const isTooLong = cells.length > headingCells;
  const pairs = cells.slice(0, column + 1).map((cell, index) => `${cell},${cells[index + 1]}`);
  const number = (isTooLong ? pairs : pairs.slice(-1)).find((pair) => separatorIn(pair) && text.includes(pair));
  const fix = "Write numbers without thousands separators, and put quotes around text that has a comma.";
  if (cells.slice(headingCells).some(Boolean) || (isTooLong && number))
    throw new Error(`line ${line} has more cells than the heading: ${quoted(number ?? text)}. ${fix}`);
  if (number && cells.length > usualCells)
    throw new Error(`line ${line}: ${quoted(number)} could be one number or two cells. ${fix}`);
}

function withoutTotal(rows: readonly Row[], column: number): readonly Row[] {
  const last = rows.at(-1);
  const label = last?.cells.find((cell) => TOTAL.test(cell));
  if (!last || !label || filled(last)[0] !== label) return rows;
  const value = last.cells[column] ?? "";
  if (!isNumeric(value)) return rows.slice(0, -1);
  const fix = "Delete that row, or move it up if it is an account's.";
  throw new Error(`line ${last.line}: ${quoted(value)} beside ${quoted(label)} could be a total. ${fix}`);
}

function readTable(heading: Row, body: readonly Row[], hasFinalBreak: boolean): FidRange[] {
  if (body.length === 0) return [];
  const columns = fidColumns(heading.cells, (column) => body.map(({ cells }) => cells[column] ?? ""));
  const [column = 0] = columns;
  if (columns.length > 1) {
    const names = columns.map((each) => quoted(heading.cells[each] ?? "")).join(", ");
    const fix = 'Name the right one "fid", and no other.';
    throw new Error(`line ${heading.line}: more than one column could hold the fids: ${names}. ${fix}`);
  }
  const rows = withoutTotal(body, column);
  const [short, ...otherShort] = rows.filter(({ cells }) => cells.length < heading.cells.length);
  if (short && short === body.at(-1) && otherShort.length === 0 && body.length > 1 && !hasFinalBreak) {
    const fix = "Save the file again, or end that line with a line break if it is whole.";
    throw new Error(`line ${short.line}: ${quoted(short.text)} lacks cells, so the file may be cut off. ${fix}`);
  }
  // If rows omit trailing cells, a number split at its comma can spill into the next column and still fit the heading.
  const isNextColumnText = rows.some(({ cells }) => !isNumeric(cells[column + 1] ?? ""));
  const usualCells = short && isNextColumnText ? short.cells.length : heading.cells.length;
  const cells = rows.map((row): Cell => {
    checkCellCount(row, column, heading.cells.length, usualCells);
    const value = row.cells[column];
    if (value) return { line: row.line, value };
    throw new Error(`line ${row.line} has no fid in its column. Fill that in, or delete the row.`);
  });
  return rangesInCells(cells, isPlural(heading.cells[column] ?? "") ? ", " : "");
}

function fidsIn(text: string): FidList {
  const rows = rowsIn(text);
  const place = findHeading(rows);
  const [heading, body] = [rows[place], rows.slice(place + 1)];
  const isTable = !!heading && heading.cells.slice(1).some(Boolean);
  const ranges = isTable ? readTable(heading, body, text.endsWith("\n")) : readList(body, heading?.cells[0]);
  // An empty list would delete all that a mirror holds.
  if (ranges.length === 0) throw new Error("it has no fids");
  return mergeRanges(ranges);
}

export function readFidFile(path: string): FidList {
  try {
    if (statSync(path).size > MAX_FILE_BYTES) throw new Error("it is over the limit of 16 MiB");
    return fidsIn(textOf(readFileSync(path)));
  } catch (cause) {
    const explained = explainFileError(`read ${path}`, cause);
    if (explained instanceof SetupError) throw explained;
    const reason =
      cause instanceof CsvError
        ? `line ${cause.lines}: a quote is not closed, or is in the middle of a cell`
        : messageOf(cause);
    throw new SetupError(`cannot use ${path}: ${reason}`, { cause });
  }
}
