import { bytes, count } from "@lyman/common";
import { describeNetwork } from "@lyman/protocol";
import { totalBytes } from "@lyman/transfer/checksums";
import type { Manifest } from "@lyman/transfer/manifest";

/** What `--json` prints of a backup. */
export function reportOf({ createdAt, format, network, rootHash, records, peerId, files }: Manifest): object {
  return { createdAt, format, network, rootHash, records, peerId, files: files.length, bytes: totalBytes(files) };
}

export function describeBackup({ createdAt, format, network, rootHash, records = 0, files }: Manifest): string {
  const contents =
    rootHash === undefined
      ? `Format ${format}; its root is known once a hub has started on it.`
      : `${count(records)} records, root ${rootHash || "empty"}`;
  return `  Network ${describeNetwork(network)}, ${bytes(totalBytes(files))}, as of ${createdAt}\n  ${contents}`;
}
