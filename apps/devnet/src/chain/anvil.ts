import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { OP_MAINNET_CHAIN_ID } from "@lyman/chain";
import { DEV_MNEMONIC } from "@lyman/chain/dev-keys";
import { listenError, SetupError } from "@lyman/common";
import { builtScript } from "@lyman/common/install";

const HOST = "127.0.0.1";
const PLATFORMS = ["linux-x64", "linux-arm64", "darwin-x64", "darwin-arm64", "win32-x64"];
const SAVE_INTERVAL_SECONDS = 5;

export interface AnvilOptions {
  /** 0 picks any free port. */
  port: number;
  /** By default 127.0.0.1. */
  host?: string;
  /** Makes anvil send no CORS headers, so that no page can call it over HTTP. */
  hasNoCors?: boolean;
  /** Defaults to OP Mainnet's id. */
  chainId?: number;
  fundedAccounts: number;
  /** Loaded if it exists, and saved as the chain grows. */
  stateFile?: string;
  /** Deleted after the chain stops, even if this process was killed. */
  scratchDir?: string;
  /** Called if anvil exits before `stop` is called. */
  onFailure?(error: Error): void;
}

export interface Anvil {
  url: string;
  stop(): Promise<void>;
}

function anvilBinary(): string {
  const { platform, arch } = process;
  const name = `@foundry-rs/anvil-${platform}-${arch === "x64" ? "amd64" : arch}`;
  if (!PLATFORMS.includes(`${platform}-${arch}`))
    throw new SetupError(`the local chain cannot run here, because anvil has no build for ${platform} on ${arch}`);
  try {
    const wrapper = createRequire(import.meta.url).resolve("@foundry-rs/anvil/package.json");
    const manifest = createRequire(wrapper).resolve(`${name}/package.json`);
    return join(dirname(manifest), "bin", platform === "win32" ? "anvil.exe" : "anvil");
  } catch (cause) {
    throw new SetupError(`the local chain needs the package ${name}: reinstall with optional dependencies`, { cause });
  }
}

/**
 * anvil makes a new genesis block even when it loads a state, and then answers with either of the two. A hub that reads
 * from the start would find that block 1 has another parent. With the same time, the two blocks are one.
 */
function genesisTimeIn(stateFile: string): number | undefined {
  try {
    const { blocks }: { blocks: { header: { number: string; timestamp: string } }[] } = JSON.parse(
      readFileSync(stateFile, "utf8"),
    );
    const times = blocks
      .filter(({ header }) => Number(header.number) === 0)
      .map(({ header }) => Number(header.timestamp));
    return times.length > 0 ? Math.min(...times) : undefined;
  } catch {
    // There is no state yet, or it is damaged, which anvil reports.
    return undefined;
  }
}

function anvilArguments(options: AnvilOptions): string[] {
  const { host = HOST, port, chainId = OP_MAINNET_CHAIN_ID, fundedAccounts, stateFile } = options;
  const genesisTime = stateFile && genesisTimeIn(stateFile);
  const settings = {
    host,
    port,
    "chain-id": chainId,
    mnemonic: DEV_MNEMONIC,
    accounts: fundedAccounts,
    // Mine transactions in arrival order, so that the dev accounts get predictable fids.
    order: "fifo",
    // Without this limit, anvil fills the user's home directory with old chain states.
    "prune-history": 256,
    ...(stateFile && { state: stateFile, "state-interval": SAVE_INTERVAL_SECONDS }),
    ...(genesisTime && { timestamp: genesisTime }),
  };
  const flags = Object.entries(settings).map(([flag, value]) => `--${flag}=${value}`);
  return options.hasNoCors ? [...flags, "--no-cors"] : flags;
}

/** Starts a real EVM, which mines each transaction at once. */
export async function startAnvil(options: AnvilOptions): Promise<Anvil> {
  // The guard gets its own process group, so that Ctrl-C leaves the chain running until the hubs have stopped.
  const args = [builtScript("anvil-guard"), options.scratchDir ?? "", anvilBinary(), ...anvilArguments(options)];
  const guard = spawn(process.execPath, args, { detached: true, windowsHide: true });
  let errorText = "";
  guard.stderr.on("data", (chunk) => {
    errorText = `${errorText}${chunk}`.slice(0, 1000);
  });
  const exited = once(guard, "close");
  const port = await Promise.race([once(guard.stdout, "data").then(([line]) => Number(line)), exited.then(() => 0)]);
  if (port === 0) {
    if (/os error/.test(errorText) && /address/i.test(errorText))
      throw listenError("the local chain", HOST, options.port, errorText);
    const reason = errorText.trim().split("\n")[0];
    // Where the loader that a binary names is missing, as with musl, the system reports the binary itself as missing.
    const hint = /GLIBC|ENOENT/.test(errorText) ? ". On Linux, anvil needs glibc 2.35 or later, so not Alpine" : "";
    throw new SetupError(`the local chain did not start: ${reason}${hint}`);
  }
  void exited.then(() => {
    if (!guard.stdin.writableEnded) options.onFailure?.(new SetupError("the local chain stopped unexpectedly"));
  });
  return {
    url: `http://${options.host ?? HOST}:${port}`,
    async stop() {
      guard.stdin.end();
      await exited;
    },
  };
}
