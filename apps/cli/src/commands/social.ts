// `lyman like`, `recast`, `follow` and `set-profile`.
import { SetupError } from "@lyman/common";
import type { Profile } from "@lyman/devnet";
import type { Command } from "commander";
import { type ActingFlags, actingUser, addActingFlags, fid } from "../running-hub/acting-user.ts";

const SAMPLE_HASH = '"$(lyman cast "Hello")"';

function reactionCommand(program: Command, name: "like" | "recast"): void {
  const command = program
    .command(name)
    .description(`${name} a cast as a dev account`)
    .argument("<target>", "a cast's hash, or a URL")
    .option("--undo", `remove the ${name}`);
  addActingFlags(command)
    .addHelpText("after", `\nExample:\n  lyman ${name} --fid 2 ${SAMPLE_HASH}`)
    .action(async (target: string, flags: ActingFlags & { undo?: boolean }) => {
      const { network, user } = await actingUser(flags);
      await network[flags.undo ? (`un${name}` as const) : name](user, target);
    });
}

function followCommand(program: Command): void {
  const command = program
    .command("follow")
    .description("follow a user as a dev account")
    .argument("<target>", "the fid to follow", fid)
    .option("--undo", "unfollow");
  addActingFlags(command)
    .addHelpText("after", "\nExample:\n  lyman follow --fid 2 1")
    .action(async (target: number, flags: ActingFlags & { undo?: boolean }) => {
      const { network, user } = await actingUser(flags);
      await network[flags.undo ? "unfollow" : "follow"](user, target);
    });
}

function profileCommand(program: Command): void {
  const command = program
    .command("set-profile")
    .description("change a dev account's profile; an empty value clears a field")
    .option("--display-name <text>", "up to 32 bytes")
    .option("--bio <text>", "up to 256 bytes")
    .option("--pfp-url <url>", "the picture")
    .option("--banner-url <url>", "the banner, which needs Pro")
    .option("--url <url>", "a home page")
    .option("--username <name>", "a name that the account owns")
    .option("--location <geo>", "such as geo:52.52,13.40");
  addActingFlags(command)
    .addHelpText(
      "after",
      '\nExample:\n  lyman set-profile --fid 2 --display-name "Test user" --bio "Here to try things"',
    )
    .action(async ({ fid, devnet, ...profile }: ActingFlags & Profile) => {
      if (Object.keys(profile).length === 0) throw new SetupError("give at least one field, such as --bio");
      const { network, user } = await actingUser({ fid, devnet });
      await network.setProfile(user, profile);
    });
}

export function socialCommands(program: Command): void {
  reactionCommand(program, "like");
  reactionCommand(program, "recast");
  followCommand(program);
  profileCommand(program);
}
