// The flags of the commands that act as a user of the local network.
import { SetupError } from "@lyman/common";
import { wholeNumber } from "@lyman/config/parse";
import type { RemoteDevnet } from "@lyman/devnet";
import type { Command } from "commander";
import { type DevnetFlags, devnetOption, runningDevnet } from "./running-devnets.ts";

export interface ActingFlags extends DevnetFlags {
  fid?: number;
}

export const fid = wholeNumber(1, 2 ** 31);

export function addActingFlags(command: Command): Command {
  return command.option("--fid <fid>", "the dev account to act as (default: the first)", fid).addOption(devnetOption());
}

export async function actingUser(flags: ActingFlags): Promise<{ network: RemoteDevnet; user: number }> {
  const network = await runningDevnet(flags.devnet);
  const user = flags.fid ?? network.accounts[0]?.fid;
  if (user === undefined) throw new SetupError("the network was started without accounts: name one with --fid");
  return { network, user };
}
