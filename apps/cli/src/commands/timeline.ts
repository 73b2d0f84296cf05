// `lyman snapshot`, `revert` and `increase-time`.
import { duration } from "@lyman/config/kinds";
import { wholeNumber } from "@lyman/config/parse";
import type { Command } from "commander";
import { type DevnetFlags, devnetOption, runningDevnet } from "../running-hub/running-devnets.ts";

const seconds = (given: string): number => (/^\d+$/.test(given) ? Number(given) : duration.parse(given) / 1000);

export function timelineCommands(program: Command): void {
  program
    .command("snapshot")
    .description("save the local network's chain, hubs and services, and print the snapshot's id")
    .addOption(devnetOption())
    .addHelpText("after", '\nExample:\n  id=$(lyman snapshot) && lyman cast "Undo me" && lyman revert "$id"')
    .action(async ({ devnet }: DevnetFlags) => console.log(String(await (await runningDevnet(devnet)).snapshot())));

  program
    .command("revert")
    .description("take the local network back to a snapshot, and delete the later ones")
    .argument("<id>", "from lyman snapshot; it can be used again", wholeNumber(1))
    .addOption(devnetOption())
    .addHelpText("after", "\nExample:\n  lyman revert 1")
    .action(async (id: number, { devnet }: DevnetFlags) => (await runningDevnet(devnet)).revert(id));

  program
    .command("increase-time")
    .description("move the local network's time forward, and print the new time")
    .argument("<time>", "in seconds, or with a unit: 90s, 30m, 12h or 400d", seconds)
    .addOption(devnetOption())
    .addHelpText("after", "\nExample:\n  lyman increase-time 400d")
    .action(async (time: number, { devnet }: DevnetFlags) => {
      const network = await runningDevnet(devnet);
      await network.increaseTime(time);
      console.log(new Date(network.now()).toISOString());
    });
}
