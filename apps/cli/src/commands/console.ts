import type { Command } from "commander";
import { addHubFlags } from "../running-hub/hub-flags.ts";

async function openConsole(_: unknown, command: Command): Promise<void> {
  const [{ withHub }, { runConsole }] = await Promise.all([
    import("../running-hub/reach-hub.ts"),
    import("../running-hub/hub-console.ts"),
  ]);
  await withHub(command, runConsole);
  // Exit explicitly, because the user's code may have left timers running.
  process.stdout.write("", () => process.exit());
}

export function consoleCommand(program: Command): void {
  addHubFlags(program.command("console").description("open a JavaScript prompt with a client of a hub"), {
    needsAuth: true,
  })
    .addHelpText(
      "after",
      "\nExamples:\n  lyman console --data-dir ./hub\n  echo 'hub.getInfo()' | lyman console -s 127.0.0.1:2283",
    )
    .action(openConsole);
}
