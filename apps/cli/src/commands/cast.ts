import { SetupError, toHex } from "@lyman/common";
import { hostAndPort, wholeNumber } from "@lyman/config/parse";
import { FIRST_FID_OF_FORK } from "@lyman/devnet/limits";
import { HubError } from "@lyman/protocol/errors";
import type { Command } from "commander";
import { DEFAULT_PORTS } from "../defaults.ts";
import { latestDevnetHub } from "../running-hub/running-devnets.ts";

const MAX_SHORT_CAST_BYTES = 320;

interface Flags {
  fid?: number;
  hub?: string;
  mentions?: boolean;
}

async function cast(text: string, { fid, hub, mentions }: Flags): Promise<void> {
  const [{ findDevAccount }, { signAs }, { CastType, hubService, MessageType }, { connect }] = await Promise.all([
    import("@lyman/devnet/accounts"),
    import("@lyman/devnet/sign"),
    import("@lyman/protocol"),
    import("@lyman/sdk"),
  ]);
  const client = connect(hubService, hub ?? latestDevnetHub() ?? `127.0.0.1:${DEFAULT_PORTS.rpc}`);
  try {
    const accountOf = async (fid: number): Promise<ReturnType<typeof findDevAccount>> => {
      const { events } = await client.getOnChainSignersByFid({ fid });
      const keys = events.flatMap((event) => event.signerEventBody?.key ?? []);
      return findDevAccount(fid, keys);
    };
    const account = fid ? await accountOf(fid) : ((await accountOf(1)) ?? (await accountOf(FIRST_FID_OF_FORK)));
    if (!account) throw new SetupError(`fid ${fid ?? 1} is not a dev account on this network, or its key was removed`);
    const fidOf = async (name: string): Promise<number | undefined> =>
      (await (await import("@lyman/sdk/hub-link")).unlessNotFound(client.getUsernameProof({ name: Buffer.from(name) })))
        ?.fid;
    const body = mentions ? await (await import("@lyman/sdk/mentions")).resolveMentions(text, fidOf) : { text };
    const type = Buffer.byteLength(body.text) > MAX_SHORT_CAST_BYTES ? CastType.LONG_CAST : CastType.CAST;
    const message = signAs(account, MessageType.CAST_ADD, { castAddBody: { ...body, type } });
    await client.submitMessage(message.bytes);
    console.log(toHex(message.hash));
  } catch (error) {
    if (!(error instanceof HubError) || error.errCode !== "unavailable.network_failure") throw error;
    const hint = hub ? "Is that a hub's gRPC port, without TLS?" : 'Start a network with "lyman dev".';
    throw new SetupError(`${error.message}. ${hint}`);
  } finally {
    client.close();
  }
}

export function castCommand(program: Command): void {
  program
    .command("cast")
    .description("post as a dev account, and print the cast's hash")
    .argument("<text>", "up to 1,024 bytes")
    .option("--fid <fid>", "the dev account to post as (default: the first)", wholeNumber(1, 2 ** 31))
    .option("--mentions", "turn each known @name into a mention")
    .option(
      "--hub <host:port>",
      "a hub's gRPC address (default: the first hub of the running `lyman dev`)",
      hostAndPort,
    )
    .addHelpText("after", '\nExample:\n  lyman cast --fid 2 "Hello, Farcaster"')
    .action(cast);
}
