import { toHex } from "@lyman/common";
import { describeDamage, type FileDamage } from "@lyman/db";
import { Table } from "../../schema/tables.ts";
import type { Finding } from "./verdicts.ts";

const MAX_EXAMPLES = 3;

export interface Damage {
  /** The table's name, or the file's if `kind` is "unreadable". */
  table: string;
  kind: "missing" | "wrong" | "stray" | "corrupt" | "unreadable";
  count: number;
  /** The first few keys in hex, or descriptions of the first few errors if `kind` is "unreadable". */
  examples: string[];
}

function kindOf({ found, expected, isCorrupt }: Finding): Damage["kind"] | undefined {
  if (isCorrupt) return "corrupt";
  if (!found) return expected && "missing";
  if (!expected) return "stray";
  return found.equals(expected) ? undefined : "wrong";
}

/** Counts findings by table and kind, so that its size does not grow with the damage. */
export class Tally {
  readonly damage: Damage[] = [];

  /** Returns whether the finding is damage. */
  add(finding: Finding): boolean {
    const kind = kindOf(finding);
    if (!kind) return false;
    this.#count(String(Table[finding.key.readUInt8(0)]), kind, () => toHex(finding.key));
    return true;
  }

  addFile(damage: FileDamage): void {
    this.#count(damage.file || "files", "unreadable", () => describeDamage(damage));
  }

  #count(table: string, kind: Damage["kind"], example: () => string): void {
    let line = this.damage.find((each) => each.table === table && each.kind === kind);
    if (!line) {
      line = { table, kind, count: 0, examples: [] };
      this.damage.push(line);
    }
    if (line.count++ < MAX_EXAMPLES) line.examples.push(example());
  }
}
