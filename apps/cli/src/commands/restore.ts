import { printable } from "@lyman/common";
import { path } from "@lyman/config/parse";
import type { RestoreOptions } from "@lyman/transfer/restore";
import { type Command, Option } from "commander";
import { addLocationFlags, locate } from "../locate.ts";

interface RestoreFlags extends RestoreOptions {
  check?: boolean;
  json?: boolean;
}

async function check(dir: string, { json }: RestoreFlags): Promise<void> {
  const [{ openBackup, verifyBackup }, { describeBackup, reportOf }] = await Promise.all([
    import("@lyman/transfer/verify"),
    import("../data/backup.ts"),
  ]);
  const manifest = await openBackup(dir);
  await verifyBackup(dir, manifest);
  if (json) return console.log(JSON.stringify({ backup: dir, ...reportOf(manifest) }));
  console.log(`${printable(dir)} is a sound backup.\n${describeBackup(manifest)}`);
}

function identityNote(peerId: string | undefined, originalPeerId: string | undefined): string {
  if (peerId && peerId === originalPeerId) return `It is ${peerId} again, so the original must not run beside it.`;
  const hint = originalPeerId ? " To have the original's, restore with --with-identity." : "";
  return (peerId ? `It keeps this directory's peer id, ${peerId}.` : "It gets a new peer id.") + hint;
}

async function restore(dir: string, flags: RestoreFlags, command: Command): Promise<void> {
  if (flags.check) return check(dir, flags);
  const [{ restoreBackup }, { describeBackup, reportOf }] = await Promise.all([
    import("@lyman/transfer/restore"),
    import("../data/backup.ts"),
  ]);
  const location = await locate(command);
  const { dataDir } = location;
  const { manifest, peerId } = await restoreBackup(dir, location, flags);
  if (flags.json) return console.log(JSON.stringify({ backup: dir, dataDir, ...reportOf(manifest), peerId }));
  console.log(printable(`Restored ${dir} into ${dataDir}.`));
  console.log(describeBackup(manifest));
  console.log(`  ${identityNote(peerId, manifest.peerId)}`);
  console.log(printable(`Start the hub with its usual settings, -n ${manifest.network} and --data-dir ${dataDir}`));
}

export function restoreCommand(program: Command): void {
  addLocationFlags(
    program.command("restore").description("check a backup, and put it in a stopped hub's data directory"),
  )
    .argument("<dir>", "the backup", path)
    .option("--force", "replace a database that is there, without asking")
    .option("--with-identity", "take the original's peer id too; the two hubs must then never run at once")
    .addOption(new Option("--check", "only check the backup").conflicts(["force", "withIdentity"]))
    .option("--json", "print the result as one line of JSON")
    .addHelpText(
      "after",
      "\nExamples:\n  lyman restore backups/monday --data-dir .hub2\n  lyman restore backups/monday --check",
    )
    .action(restore);
}
