// Each seed is one accident to a real hub process. A run passes in one of two ways: the hub serves all that it had
// acknowledged, or it names the problem and has destroyed nothing.
import { Dice } from "@lyman/testing/dice";
import { fileFault } from "./file-faults.ts";
import { clockFault, killFault, rpcFault } from "./other-faults.ts";
import { Trial } from "./trial.ts";

const FAULTS = { file: fileFault, clock: clockFault, rpc: rpcFault, kill: killFault };
/** By the seed's last digit, so that any ten seeds in a row cover every kind. */
const KINDS = ["file", "file", "clock", "rpc", "kill", "file", "file", "file", "rpc", "kill"];

/** Gives how the run ended, as `outcome`, or why it failed, as `error`. */
export async function runSeed(world, seed) {
  const kind = KINDS[seed % KINDS.length];
  const { start, run } = FAULTS[kind](new Dice(seed));
  const trial = new Trial(world, world.starts[start]);
  const ending = await run(trial).then(
    (outcome) => ({ outcome }),
    (error) => ({ error }),
  );
  await trial.close();
  return { kind, fault: `${start}, ${trial.fault}`, ...ending };
}
