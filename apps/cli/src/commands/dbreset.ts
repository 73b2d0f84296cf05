import { SetupError } from "@lyman/common";
import type { Command } from "commander";
import { addLocationFlags, locate } from "../locate.ts";
import { confirm } from "../terminal/confirm.ts";

async function dbreset({ yes }: { yes?: boolean }, command: Command): Promise<void> {
  const [{ Database, filesOf }, { reachOwnHub }] = await Promise.all([
    import("@lyman/db"),
    import("../running-hub/reach-hub.ts"),
  ]);
  const location = await locate(command);
  const path = location.databasePath;
  if (filesOf(path).length === 0 && !Database.exists(path)) return console.log(`There is no database in ${path}.`);
  // The database's lock would stop the reset too, but only after the user had confirmed it.
  const running = await reachOwnHub(location);
  running?.client.close();
  if (running) throw new SetupError(`a hub is running on the data in ${location.dataDir}: stop it first`);
  if (!yes) await confirm(`this deletes every message and chain event in ${path}`, "--yes");
  await Database.destroy(path);
  console.log(`Deleted the database in ${path}. The hub's identity is kept.`);
}

export function dbresetCommand(program: Command): void {
  addLocationFlags(program.command("dbreset").description("delete a stopped hub's database, after asking"))
    .option("-y, --yes", "do not ask")
    .addHelpText("after", "\nExample:\n  lyman dbreset --data-dir ./hub")
    .action(dbreset);
}
