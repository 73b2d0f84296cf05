// From the text of a list of fids to rows of cells.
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

/** The line that shows the delimiter: the heading, beneath any title, or else the first. */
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

/** Leaves out the blank ones. */
export function rowsIn(text: string): Row[] {
  // Excel's way of naming the delimiter, on a line of its own.
  const stated = /^"?sep=(.)/.exec(text)?.[1];
  const written = text.split("\n");
  const model = modelLineIn(written);
  const modelLine = written[model]?.replace(/".*?"/g, "") ?? "";
  const delimiter = stated ?? ["\t", ";"].find((each) => modelLine.includes(each)) ?? ",";
  // Comments go from a list only. In a table, "# 1 fan" could be a name.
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
