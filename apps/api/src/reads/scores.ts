// A stand-in for Neynar's user score, whose model is private. Each app can set its own.
import { sql } from "kysely";
import type { Context } from "./context.ts";

/** The highest score, so that an app's threshold locks nobody out until a score is set. */
const DEFAULT_SCORE = 1;

type Scope = Pick<Context, "queries" | "app">;

export async function scoresOf({ queries, app }: Scope, fids: Iterable<number>): Promise<(fid: number) => number> {
  const rows = await queries.among<{ fid: number; score: number }>("api_scores", "fid", fids, sql`and app = ${app}`);
  const scores = new Map(rows.map(({ fid, score }) => [fid, score]));
  return (fid) => scores.get(fid) ?? DEFAULT_SCORE;
}

export function setScore({ queries, app }: Scope, fid: number, score: number): Promise<void> {
  return queries.upsert("api_scores", "app, fid", [{ app, fid, score }]);
}
