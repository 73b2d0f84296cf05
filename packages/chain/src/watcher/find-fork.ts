import type { BlockId, ChainRpc } from "../rpc/rpc.ts";

/**
 * The latest of the blocks that the node's chain still has. Rejects if it has none of them.
 * @param known Ascending, and of one chain.
 */
export async function lastSharedBlock(rpc: ChainRpc, known: readonly BlockId[]): Promise<BlockId> {
  let [shared, lost] = [-1, known.length];
  while (lost - shared > 1) {
    const middle = Math.floor((shared + lost) / 2);
    const { number, hash } = known[middle] as BlockId;
    if ((await rpc.header(number)).hash === hash) shared = middle;
    else lost = middle;
  }
  const block = known[shared];
  if (block) return block;
  throw new Error(
    `its chain left this hub's at or before block ${known[0]?.number}, which is too far back to undo: ` +
      "if the RPC is right, start again with a new data directory",
  );
}
