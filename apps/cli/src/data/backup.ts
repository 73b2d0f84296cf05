// Runs `lyman backup` and `lyman restore`, and prints their reports.
import { bytes, count, printable } from "@lyman/common";
import { describeNetwork } from "@lyman/protocol";
import { type Manifest, openBackup, restoreBackup, takeBackup, totalBytes, verifyBackup } from "@lyman/transfer/backup";
import type { Command } from "commander";
import { locate } from "../locate.ts";
import { reachOwnHub } from "../running-hub/reach-hub.ts";
import { confirm } from "../terminal/confirm.ts";
import { startMeter } from "../terminal/meters.ts";

type Flags = Partial<Record<"identity" | "withIdentity" | "force" | "check" | "json", boolean>>;

/** What `--json` prints of a backup. */
function reportOf({ createdAt, format, network, rootHash, records, peerId, files }: Manifest): object {
  return { createdAt, format, network, rootHash, records, peerId, files: files.length, bytes: totalBytes(files) };
}

function describeBackup({ createdAt, format, network, rootHash, records = 0, files }: Manifest): string {
  const contents =
    rootHash === undefined
      ? `Format ${format}; its root is known once a hub has started on it.`
      : `${count(records)} records, root ${rootHash || "empty"}`;
  return `  Network ${describeNetwork(network)}, ${bytes(totalBytes(files))}, as of ${createdAt}\n  ${contents}`;
}

export async function backup(dir: string, { identity, json }: Flags, command: Command): Promise<void> {
  const location = await locate(command);
  const hub = await reachOwnHub(location);
  hub?.client.close();
  const runningHub = hub && { ...hub, peerId: hub.presence?.peerId };
  const manifest = await takeBackup(location, dir, { runningHub, withIdentity: identity, startMeter });
  if (json) return console.log(JSON.stringify({ backup: dir, ...reportOf(manifest) }));
  console.log(printable(`Backed up ${location.dataDir} to ${dir}.`));
  console.log(describeBackup(manifest));
  console.log(manifest.peerId ? `  It holds the private key of ${manifest.peerId}.` : "  It holds no identity.");
}

async function check(dir: string, { json }: Flags): Promise<void> {
  const manifest = await openBackup(dir);
  await verifyBackup(dir, manifest, startMeter);
  if (json) return console.log(JSON.stringify({ backup: dir, ...reportOf(manifest) }));
  console.log(`${printable(dir)} is a sound backup.\n${describeBackup(manifest)}`);
}

function identityNote(peerId: string | undefined, originalPeerId: string | undefined): string {
  if (peerId && peerId === originalPeerId) return `It is ${peerId} again, so the original must not run beside it.`;
  const hint = originalPeerId ? " To have the original's, restore with --with-identity." : "";
  return (peerId ? `It keeps this directory's peer id, ${peerId}.` : "It gets a new peer id.") + hint;
}

export async function restore(dir: string, flags: Flags, command: Command): Promise<void> {
  if (flags.check) return check(dir, flags);
  const location = await locate(command);
  const { dataDir } = location;
  const ask = (consequence: string): Promise<void> => confirm(consequence, "--force");
  const { manifest, peerId } = await restoreBackup(dir, location, { ...flags, confirm: ask, startMeter });
  if (flags.json) return console.log(JSON.stringify({ backup: dir, dataDir, ...reportOf(manifest), peerId }));
  console.log(printable(`Restored ${dir} into ${dataDir}.`));
  console.log(describeBackup(manifest));
  console.log(`  ${identityNote(peerId, manifest.peerId)}`);
  console.log(printable(`Start the hub with its usual settings, -n ${manifest.network} and --data-dir ${dataDir}`));
}
