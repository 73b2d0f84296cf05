import { SetupError } from "@lyman/common";
import { readAuthority } from "@lyman/common/pem";
import type { ValuesOf } from "@lyman/config/setting";
import { mergeRanges } from "@lyman/protocol/fid-list";
import type { Following } from "./config.ts";
import type { UPSTREAM } from "./schema.ts";

/** Builds the options for following an upstream. Reads the fid file and the CA certificate, if the settings name them. */
export async function toFollowing(address: string, settings: ValuesOf<typeof UPSTREAM>): Promise<Following> {
  const { fids = [], fidsFile, followGraph, upstreamTls, upstreamTlsCa: caFile } = settings;
  const listed = mergeRanges([
    ...fids,
    ...(fidsFile ? (await import("@lyman/config/fid-file")).readFidFile(fidsFile) : []),
  ]);
  if (followGraph && listed.length === 0) throw new SetupError("--follow-graph needs --fids or --fids-file");
  const ca = caFile && readAuthority(caFile);
  return {
    address,
    tls: upstreamTls || ca ? { ca } : undefined,
    apiKey: settings.upstreamApiKey,
    auth: settings.upstreamAuth,
    fids: listed.length > 0 ? listed : undefined,
    withFollowed: !!followGraph,
  };
}
