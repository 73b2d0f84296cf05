import { SetupError, toHex } from "@lyman/common";
import { hostAndPort } from "@lyman/config/parse";
import { FIRST_FID_OF_FORK } from "@lyman/devnet/limits";
import { HubError } from "@lyman/protocol/errors";
import { type Command, Option } from "commander";
import { DEFAULT_PORTS } from "../defaults.ts";
import { type ActingFlags, actingUser, addActingFlags } from "../running-hub/acting-user.ts";
import { latestDevnetHub } from "../running-hub/running-devnets.ts";

const MAX_TEXT_BYTES = 1024;

interface Flags extends ActingFlags {
  hub?: string;
  mentions?: boolean;
  replyTo?: string;
  channel?: string;
  embed?: string[];
}

/** Needs only a hub, which may be one's own. Returns undefined if the fid's keys are not among the fixed dev keys. */
async function castOnHub(text: string, { fid, hub, mentions }: Flags): Promise<string | undefined> {
  const [{ findDevAccount }, { signAs }, { hubService, MessageType, toFarcasterTime }, { connect }, texts] =
    await Promise.all([
      import("@lyman/devnet/accounts"),
      import("@lyman/devnet/sign"),
      import("@lyman/protocol"),
      import("@lyman/sdk"),
      import("@lyman/sdk/mentions"),
    ]);
  const client = connect(hubService, hub ?? latestDevnetHub() ?? `127.0.0.1:${DEFAULT_PORTS.rpc}`);
  try {
    const accountOf = async (fid: number): Promise<ReturnType<typeof findDevAccount>> => {
      const { events } = await client.getOnChainSignersByFid({ fid });
      const keys = events.flatMap((event) => event.signerEventBody?.key ?? []);
      return findDevAccount(fid, keys);
    };
    const account = fid ? await accountOf(fid) : ((await accountOf(1)) ?? (await accountOf(FIRST_FID_OF_FORK)));
    if (!account) return undefined;
    const fidOf = async (name: string): Promise<number | undefined> =>
      (await (await import("@lyman/sdk/hub-link")).unlessNotFound(client.getUsernameProof({ name: Buffer.from(name) })))
        ?.fid;
    const body = mentions ? await texts.resolveMentions(text, fidOf) : { text };
    // The hub's time is ahead of the machine's after `lyman increase-time`.
    const timestamp = toFarcasterTime((await client.getStatus({})).now);
    const castAddBody = { ...body, type: texts.castTypeFor(body.text) };
    const message = signAs(account, MessageType.CAST_ADD, { timestamp, castAddBody });
    await client.submitMessage(message.bytes);
    return toHex(message.hash);
  } catch (error) {
    if (!(error instanceof HubError) || error.errCode !== "unavailable.network_failure") throw error;
    const hint = hub ? "Is that a hub's gRPC port, without TLS?" : 'Start a network with "lyman dev".';
    throw new SetupError(`${error.message}. ${hint}`);
  } finally {
    client.close();
  }
}

async function cast(text: string, flags: Flags): Promise<string> {
  if (Buffer.byteLength(text) > MAX_TEXT_BYTES) throw new SetupError(`the text is over ${MAX_TEXT_BYTES} bytes`);
  const { hub, devnet = process.env.LYMAN_DEVNET_URL, replyTo, channel, embed: embeds, mentions = false } = flags;
  if (hub || !(devnet || replyTo || channel || embeds)) {
    const hash = await castOnHub(text, flags);
    if (hash) return hash;
    // A running network also knows the accounts that it has created with other keys.
    if (hub || !flags.fid || !latestDevnetHub())
      throw new SetupError(`fid ${flags.fid ?? 1} is not a dev account on this network, or its key was removed`);
  }
  const { network, user } = await actingUser(flags);
  return (await network.cast(user, text, { replyTo, channel, embeds, mentions })).hash;
}

export function castCommand(program: Command): void {
  const command = program
    .command("cast")
    .description("post as a dev account, and print the cast's hash")
    .argument("<text>", "up to 1,024 bytes")
    .option("--mentions", "turn each known @name into a mention")
    .option("--reply-to <target>", "a cast's hash, or a URL")
    .addOption(new Option("--channel <id>", "post in this channel").conflicts("replyTo"))
    .option(
      "--embed <target>",
      "a URL, or the hash of a cast to quote; may be repeated",
      (given, earlier: string[] = []) => [...earlier, given],
    );
  addActingFlags(command)
    .addOption(
      new Option("--hub <host:port>", "a hub's gRPC address (default: the first hub of the running `lyman dev`)")
        .argParser(hostAndPort)
        .conflicts(["replyTo", "channel", "embed", "devnet"]),
    )
    .addHelpText("after", '\nExample:\n  lyman cast --fid 2 "Hello, Farcaster"')
    .action(async (text: string, flags: Flags) => console.log(await cast(text, flags)));
}
