// Each seed injects one fault into a real hub process. A run passes if the hub serves every message that it had
// acknowledged, or if it reports the problem and has destroyed no data.
import { Dice } from "@lyman/testing/dice";
import { fileFault } from "./file-faults.ts";
import { clockFault, killFault, rpcFault } from "./other-faults.ts";
import { Trial } from "./trial.ts";

const FAULTS = { file: fileFault, clock: clockFault, rpc: rpcFault, kill: killFault };
/** The seed's last digit picks the kind of fault, so that any ten seeds in a row cover every kind. */
const KINDS = ["file", "file", "clock", "rpc", "kill", "file", "file", "file", "rpc", "kill"];

/** Runs one seed. The result has `outcome` if the run passed, and `error` if it failed. */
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
