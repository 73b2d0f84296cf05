import { spawn } from "node:child_process";
import { once } from "node:events";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { OP_MAINNET_CHAIN_ID } from "@lyman/chain";
import { DEV_MNEMONIC } from "@lyman/chain/dev-keys";
import { listenError, SetupError } from "@lyman/common";
import { builtScript } from "@lyman/common/install";

const HOST = "127.0.0.1";
const SAVE_INTERVAL_SECONDS = 5;

export interface AnvilOptions {
  /** 0 picks any free port. */
  port: number;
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

interface Anvil {
  url: string;
  stop(): Promise<void>;
}

function anvilBinary(): string {
  const { platform, arch } = process;
  const name = `@foundry-rs/anvil-${platform}-${arch === "x64" ? "amd64" : arch}`;
  try {
    const wrapper = createRequire(import.meta.url).resolve("@foundry-rs/anvil/package.json");
    const manifest = createRequire(wrapper).resolve(`${name}/package.json`);
    return join(dirname(manifest), "bin", platform === "win32" ? "anvil.exe" : "anvil");
  } catch (cause) {
    throw new SetupError(`the local chain needs the package ${name}: reinstall with optional dependencies`, { cause });
  }
}

function anvilArguments({ port, chainId = OP_MAINNET_CHAIN_ID, fundedAccounts, stateFile }: AnvilOptions): string[] {
  const settings = {
    host: HOST,
    port,
    "chain-id": chainId,
    mnemonic: DEV_MNEMONIC,
    accounts: fundedAccounts,
    // Mine transactions in arrival order, so that the dev accounts get predictable fids.
    order: "fifo",
    // Without this limit, anvil fills the user's home directory with old chain states.
    "prune-history": 256,
    ...(stateFile && { state: stateFile, "state-interval": SAVE_INTERVAL_SECONDS }),
  };
  return Object.entries(settings).map(([flag, value]) => `--${flag}=${value}`);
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
    throw new SetupError(`the local chain did not start: ${errorText.trim().split("\n")[0]}`);
  }
  void exited.then(() => {
    if (!guard.stdin.writableEnded) options.onFailure?.(new SetupError("the local chain stopped unexpectedly"));
  });
  return {
    url: `http://${HOST}:${port}`,
    async stop() {
      guard.stdin.end();
      await exited;
    },
  };
}
