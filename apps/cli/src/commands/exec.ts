import { constants } from "node:os";
import { isatty } from "node:tty";
import { messageOf, printable } from "@lyman/common";
import { type Command, InvalidArgumentError } from "commander";
import { devnetOption, runningDevnet } from "../running-hub/running-devnets.ts";

const PASSED_SIGNALS: NodeJS.Signals[] = ["SIGINT", "SIGQUIT", "SIGTERM", "SIGHUP", "SIGUSR2"];
/** A terminal sends these to the command too, and many programs take a second Ctrl-C as an order to skip their clean-up. */
const KEYBOARD_SIGNALS: NodeJS.Signals[] = ["SIGINT", "SIGQUIT"];

/** Exits with the codes that a shell uses. */
function failToStart(command: string, error: NodeJS.ErrnoException): never {
  const isMissing = error.code === "ENOENT";
  const reason = isMissing ? "no such command" : error.code === "EACCES" ? "it is not executable" : messageOf(error);
  console.error(printable(`lyman: cannot run ${command}: ${reason}`));
  process.exit(isMissing ? 127 : 126);
}

/** A shell stops a script's loop only if the command really died of the signal. */
function dieOf(signal: NodeJS.Signals): void {
  // Node survives some signals, such as SIGPIPE.
  process.exitCode = 128 + constants.signals[signal];
  process.removeAllListeners(signal);
  // That one would start Node's debugger.
  if (signal !== "SIGUSR1") process.kill(process.pid, signal);
}

async function exec(command: string, args: string[], { devnet }: { devnet?: string }): Promise<void> {
  // Node's own spawn cannot start npm on Windows, where that is a batch file.
  const [network, { devnetEnv }, { default: spawn }] = await Promise.all([
    runningDevnet(devnet),
    import("@lyman/redirect"),
    import("cross-spawn"),
  ]);
  const child = spawn(command, args, { stdio: "inherit", env: { ...process.env, ...devnetEnv(network) } });
  for (const signal of PASSED_SIGNALS) {
    process.on(signal, () => {
      if (!(KEYBOARD_SIGNALS.includes(signal) && isatty(0))) child.kill(signal);
    });
  }
  child.on("error", (error) => failToStart(command, error));
  child.on("exit", (code, signal) => (signal ? dieOf(signal) : process.exit(code)));
}

export function execCommand(program: Command): void {
  program
    .command("exec")
    .description("run an unchanged app, with Farcaster's and Neynar's hosts redirected to the local network")
    .argument("<command>", "the program to run", (command) => {
      if (command === "") throw new InvalidArgumentError("It is empty.");
      return command;
    })
    .argument("[args...]", "its arguments")
    .addOption(devnetOption())
    .passThroughOptions()
    .addHelpText("after", "\nExample:\n  lyman exec -- npm run dev")
    .action(exec);
}
