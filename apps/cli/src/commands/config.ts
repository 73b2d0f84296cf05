import { printable, table } from "@lyman/common";
import { showValue } from "@lyman/config/setting";
import { noticesOf } from "@lyman/hub/from-settings";
import { ALL_KEYS, SETTINGS } from "@lyman/hub/schema";
import type { Command } from "commander";
import { addStartFlags, loadSettings } from "../settings/hub.ts";

async function config({ json }: { json?: boolean }, command: Command): Promise<void> {
  const loaded = await loadSettings(command, ALL_KEYS);
  const { settings, origins } = loaded;
  // The schema does not validate peer addresses, because every command would then load libp2p. So check them here.
  const { parsePeering } = await import("@lyman/gossip/peering");
  parsePeering(settings);
  const notices = noticesOf(loaded);
  const shown = ALL_KEYS.filter((key) => settings[key] !== undefined).map(
    (key) => [key, showValue(SETTINGS[key], settings[key])] as const,
  );
  if (json) return console.log(JSON.stringify({ settings: Object.fromEntries(shown), origins, notices }));
  const rows = shown.map(([key, value]) => [key, origins[key] ?? "default", JSON.stringify(value)]);
  console.log(table([["SETTING", "FROM", "VALUE"], ...rows]));
  for (const notice of notices) console.error(`note: ${printable(notice)}`);
}

export function configCommand(program: Command): void {
  addStartFlags(
    program.command("config").description("show the settings that start would use, and where each comes from"),
  )
    .option("--json", "print them as one line of JSON")
    .addHelpText("after", "\nExample:\n  lyman config -c hub.toml")
    .action(config);
}
