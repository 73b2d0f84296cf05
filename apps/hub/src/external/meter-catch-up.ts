import type { StartMeter } from "@lyman/common";
import type { ChainFollower } from "./follow-chain.ts";

const UPDATE_MS = 250;

/** Shows how far the reading of the chains' history has got. Returns what stops that early. */
export function meterCatchUp(chain: ChainFollower, startMeter: StartMeter): () => void {
  const sum = (field: "nextBlock" | "lagBlocks"): number =>
    chain.status().reduce((blocks, each) => blocks + each[field], 0);
  const [meter, first] = [startMeter("reading the chain", "blocks"), sum("nextBlock")];
  const timer = setInterval(() => {
    const done = sum("nextBlock") - first;
    meter.update(done, done + sum("lagBlocks"));
  }, UPDATE_MS);
  function stop(): void {
    clearInterval(timer);
    meter.end();
  }
  void chain.caughtUp.then(stop);
  return stop;
}
