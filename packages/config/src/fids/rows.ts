// Splits the text of an fid file into rows of cells.
import { parse } from "csv-parse/sync";
import { couldNameFids } from "./heading.ts";

const COMMENT = /(^|[ \t])# .*/gm;

export interface Row {
  line: number;
  cells: string[];
  /** The line as it was written, without its comment. */
  text: string;
}

export const isNumeric = (cell: string): boolean => /^'?\d[\d\s.,'’–-]*$/.test(cell.trim());

/** Returns the index of the line to detect the delimiter from: the heading, below any title, or else the first line. */
function modelLineIn(lines: readonly string[]): number {
  let model = -1;
  for (const [index, line] of lines.entries()) {
    if (line.startsWith("# ") || !/\w/.test(line)) continue;
    const cells = line
      .replace(COMMENT, "")
      .replaceAll('"', "")
      .split(/[,;\t]/);
    if (cells.some(isNumeric)) return model < 0 ? index : model;
    if (model < 0 || cells.some(couldNameFids)) model = index;
  }
  return Math.max(model, 0);
}

/** Leaves out blank rows. */
export function rowsIn(text: string): Row[] {
  // Excel can name the delimiter in a first line such as "sep=;".
  const stated = /^"?sep=(.)/.exec(text)?.[1];
  const written = text.split("\n");
  const model = modelLineIn(written);
  const modelLine = written[model]?.replace(/".*?"/g, "") ?? "";
  const delimiter = stated ?? ["\t", ";"].find((each) => modelLine.includes(each)) ?? ",";
  // Comments are stripped from plain lists only. In a table, "# 1 fan" could be someone's name.
  const isTable = modelLine.includes(delimiter) && /[a-z]/i.test(written[model]?.replace(COMMENT, "") ?? "");
  const lines = written.map((line, index) => (isTable && index >= model ? line : line.replace(COMMENT, "")));
  const rows: Row[] = [];
  parse(lines.join("\n"), {
    delimiter,
    from_line: stated ? 2 : 1,
    relax_column_count: true,
    trim: delimiter !== "\t",
    on_record(record, { lines: line }) {
      const cells = record.map((cell) => cell.replace(/\u200b/g, "").trim());
      if (cells.some(Boolean)) rows.push({ line, cells, text: lines[line - 1]?.trim() ?? "" });
      return null;
    },
  });
  return rows;
}
