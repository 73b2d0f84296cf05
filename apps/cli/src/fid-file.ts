// A list of fids as people save it: with commas or lines, or as a spreadsheet's table with a column of them.
import { readFileSync, statSync } from "node:fs";
import type { FidList, FidRange } from "@lyman/protocol";
import { messageOf, SetupError } from "@lyman/protocol/errors";
import { mergeRanges } from "@lyman/protocol/fid-list";
import { decodeText, encodingOf } from "@lyman/protocol/text";
import { CsvError, parse } from "csv-parse/sync";
import { complaintAbout, entriesIn, rangeIn } from "./fid-list.ts";
import { explainFileError } from "./files/errors.ts";

const MAX_FILE_BYTES = 16 * 1024 * 1024;

/** The best first. */
const HEADINGS = [/^(fids?|farcaster.?ids?)$/i, /(^|[\W_])fids?($|[\W_])/i, /^((user|account).?)?ids?$/i];
const GROUPED_DIGITS = /^[1-9]\d{0,2}([,.'’\u00a0\u202f ]\d{3})+$/;

interface Row {
  line: number;
  cells: string[];
}

/** Only digits matter, so names in some other encoding beside them do no harm. */
function textOf(bytes: Buffer): string {
  if (bytes.subarray(0, 4).equals(Buffer.from("PK\x03\x04")))
    throw new Error("it is a workbook or an archive: save it as CSV");
  return decodeText(encodingOf(bytes) === "utf-8" ? Buffer.from(bytes.toString()) : bytes);
}

function rowsIn(text: string): Row[] {
  // Excel's way of naming the delimiter, on a line of its own.
  const stated = /^"?sep=(.)/.exec(text)?.[1];
  const firstLine = /^(?!# ).*\w.*/m.exec(text)?.[0].replace(/".*?"/g, "") ?? "";
  const delimiter = stated ?? ["\t", ";"].find((each) => firstLine.includes(each)) ?? ",";
  const rows: Row[] = [];
  // Comments go from a list only. In a table, "# 1 fan" could be a name.
  const isTable = firstLine.split(delimiter).length > 1 && /[a-z]/i.test(firstLine.replace(/# .*/, ""));
  const start = isTable ? text.search(/^(?!# ).*\w/m) : text.length;
  const uncommented = text.slice(0, start).replace(/(^|[ \t])# .*/gm, "") + text.slice(start);
  parse(uncommented, {
    delimiter,
    from_line: stated ? 2 : 1,
    relax_column_count: true,
    trim: delimiter !== "\t",
    on_record(record, { lines }) {
      const cells = record.map((cell) => cell.replace(/\u200b/g, "").trim());
      if (cells.some(Boolean)) rows.push({ line: lines, cells });
      return null;
    },
  });
  return rows;
}

/** Undefined if the row is no heading. */
function fidColumnIn({ line, cells }: Row): number | undefined {
  if (cells.some((cell) => rangeIn(cell))) return undefined;
  for (const heading of HEADINGS) {
    const [column, other] = cells.flatMap((cell, index) => (heading.test(cell) ? index : []));
    if (other !== undefined)
      throw new Error(`line ${line}: more than one column could hold the fids. Name one of them "fid".`);
    if (column !== undefined) return column;
  }
  return undefined;
}

function rangesIn(cell: string, line: number, isTable: boolean): FidRange[] {
  // A spreadsheet may write 1200 as '1200, 1200.00 or 1,200.
  const plain = cell.replace(/^'/, "").replace(/^(\d+)[.,]0{1,2}$/, "$1");
  const isGrouped = GROUPED_DIGITS.test(plain) && (isTable || !plain.includes(" "));
  if (isGrouped && !isTable)
    throw new Error(`line ${line}: "${plain}" could be one fid or several. Write fids without separators.`);
  return (isGrouped ? [plain.replace(/\D/g, "")] : entriesIn(plain)).map((entry) => {
    const range = rangeIn(entry);
    if (range) return range;
    if (/^[\d.,]+e\+\d+$/i.test(entry))
      throw new Error(`line ${line}: "${entry}" may have been rounded. Format the column as plain numbers.`);
    const hint = isTable ? "" : ' A table needs a first row that names its column "fid".';
    throw new Error(`line ${line}: ${complaintAbout(entry)}${hint}`);
  });
}

function fidsIn(rows: Row[]): FidList {
  const column = rows[0] && fidColumnIn(rows[0]);
  const heading = column === undefined ? undefined : rows.shift();
  const isTable = !!heading && heading.cells.filter(Boolean).length > 1;
  const ranges = rows.flatMap(({ line, cells }) => {
    if (!isTable) return cells.flatMap((cell) => rangesIn(cell, line, !!heading));
    if (cells.slice(heading.cells.length).some(Boolean))
      throw new Error(`line ${line} has more cells than the first row`);
    const cell = cells[column as number];
    if (cell) return rangesIn(cell, line, true);
    throw new Error(`line ${line} has no fid in its column`);
  });
  // An empty list would delete all that a mirror holds.
  if (ranges.length === 0) throw new Error("it has no fids");
  return mergeRanges(ranges);
}

export function readFidFile(path: string): FidList {
  try {
    if (statSync(path).size > MAX_FILE_BYTES) throw new Error("it is over the limit of 16 MiB");
    return fidsIn(rowsIn(textOf(readFileSync(path))));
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
