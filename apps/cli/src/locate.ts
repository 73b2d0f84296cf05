// Finds a command's data directory the same way as a hub does: from a flag, a variable or the settings file.

import { databasePath } from "@lyman/hub/data-dir";
import type { Command } from "commander";
import { addSettingFlags, loadSettings } from "./settings/hub.ts";

export interface Location {
  dataDir: string;
  databasePath: string;
  /** False if the user named no location, so that the default is used. */
  isNamed: boolean;
}

export function addLocationFlags(command: Command): Command {
  return addSettingFlags(command, ["dataDir", "dbName", "config"], {
    dataDir: "the hub's data directory",
    config: "the hub's file of settings, which may name those",
  });
}

export async function locate(command: Command): Promise<Location> {
  const { settings, origins } = await loadSettings(command, ["dataDir", "dbName", "config"]);
  return { dataDir: settings.dataDir, databasePath: databasePath(settings), isNamed: Object.keys(origins).length > 0 };
}
