import { readFileSync } from "node:fs";
import type { Following } from "@lyman/hub";
import { SetupError } from "@lyman/protocol/errors";
import { mergeRanges } from "@lyman/protocol/fid-list";
import { decodeText } from "@lyman/protocol/text";
import { explainingFileErrors } from "../files/errors.ts";
import type { UPSTREAM } from "./schema.ts";
import type { ValuesOf } from "./setting.ts";

/** Reads the files that the settings name. */
export async function toFollowing(address: string, settings: ValuesOf<typeof UPSTREAM>): Promise<Following> {
  const { fids = [], fidsFile, followGraph, upstreamTls, upstreamTlsCa: caFile } = settings;
  const listed = mergeRanges([...fids, ...(fidsFile ? (await import("../fid-file.ts")).readFidFile(fidsFile) : [])]);
  if (followGraph && listed.length === 0) throw new SetupError("--follow-graph needs --fids or --fids-file");
  const ca = caFile && (await explainingFileErrors(`read ${caFile}`, async () => decodeText(readFileSync(caFile))));
  if (caFile && !ca?.includes("BEGIN CERTIFICATE")) throw new SetupError(`${caFile} is not a PEM certificate`);
  return {
    address,
    tls: upstreamTls || ca ? { ca } : undefined,
    apiKey: settings.upstreamApiKey,
    auth: settings.upstreamAuth,
    fids: listed.length > 0 ? listed : undefined,
    withFollowed: !!followGraph,
  };
}
