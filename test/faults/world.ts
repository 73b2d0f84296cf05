// Builds a chain, and the data directories of a real hub that followed it. Each run starts from a copy of one.
import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { DEV_MNEMONIC } from "@lyman/chain/dev-keys";
import { startLocalChain } from "@lyman/devnet/testing";
import { toFarcasterTime } from "@lyman/protocol";
import { Sandbox } from "@lyman/testing/lyman";
import { TestUser } from "@lyman/testing/users";
import { storageRegistry, Wallet } from "@lyman/testing/wallet";
import { startHub, until } from "./hub.ts";

export const DAY_SECONDS = 86_400;
const UNITS = 20n;
/** Enough to put the logs beyond the latest 256 blocks, which the watcher checks against their bloom filters. */
const EMPTY_BLOCKS = 270;

const range = (count) => [...Array(count).keys()];
const hashOf = ({ hash }) => hash.toString("hex");

/**
 * Alice and Bob register, rent storage for a year and post, and then the hub stops for the first time. Later both
 * renew, Bob removes a key and adds another, and Carol registers. The last block is at day 400, after the first rents
 * expire.
 */
export async function buildWorld() {
  const box = new Sandbox();
  const chain = await startLocalChain({ port: 0, fundedAccounts: 3 });
  const wallets = range(3).map((index) => new Wallet({ chain, mnemonic: DEV_MNEMONIC }, index));
  const [alice, bob, bobRemoved, bobAdded] = [[1], [2], [2, 1], [2, 2]].map((numbers) => new TestUser(...numbers));
  const head = async () => Number(await wallets[0].client.getBlockNumber());
  const blocksOfLogs = async () =>
    (await wallets[0].client.getLogs({ fromBlock: 0n })).map(({ blockNumber }) => Number(blockNumber));
  const mine = (blocks) => chain.client.mine({ blocks, interval: 0 });
  async function rent(fid) {
    const price = await wallets[0].read(storageRegistry, "price", UNITS);
    await wallets[0].write(storageRegistry, "rent", [BigInt(fid), UNITS], price);
  }

  const acknowledged = [];
  let time = toFarcasterTime(Date.now()) - 100_000;
  async function post(hub, messages, perCall) {
    for (let start = 0; start < messages.length; start += perCall) {
      const batch = messages.slice(start, start + perCall);
      const reply = await hub.client.submitBulkMessages({ messages: batch.map(({ bytes }) => bytes) });
      assert.deepEqual(
        reply.messages.flatMap(({ messageError }) => messageError ?? []),
        [],
      );
      acknowledged.push(...batch);
    }
  }
  const casts = (user, count) => range(count).map(() => user.cast(time++));
  // This message is over 2 kB, so RocksDB stores it in a blob file.
  const largeMessage = (user, type) =>
    user.compactLinks(
      time++,
      range(1000).map((n) => 100_000 + 97 * n),
      type,
    );

  /** Starts the hub, runs `work`, stops the hub with `signal`, and saves a copy of its data as the start `name`. */
  async function live(name, signal, work) {
    const hub = await startHub(box, "hub", chain.url);
    const lastConfirmed = (await head()) - 2;
    await until("the first hub", async () => (await hub.status()).chains[0].nextBlock > lastConfirmed);
    await work(hub);
    await hub.stop(signal);
    cpSync(join(box.dir, "hub"), join(box.dir, name), { recursive: true });
    const isRevoked = ({ signer }) => signer.equals(bobRemoved.key.publicKey);
    return {
      name,
      dir: join(box.dir, name),
      kept: acknowledged.filter((message) => !isRevoked(message)).map(hashOf),
      revoked: acknowledged.filter(isRevoked).map(hashOf),
    };
  }

  for (const [index, user] of [alice, bob].entries()) {
    await wallets[index].register();
    await wallets[index].addKey(user.key.publicKey);
    await rent(user.fid);
  }
  await wallets[1].addKey(bobRemoved.key.publicKey);
  await mine(2);
  const behind = await live("behind", "SIGTERM", (hub) =>
    post(hub, [...casts(alice, 300), ...casts(bob, 100), ...casts(bobRemoved, 20), largeMessage(alice, "follow")], 100),
  );

  const logsRead = (await blocksOfLogs()).length;
  await mine(5);
  await wallets[1].addKey(bobAdded.key.publicKey);
  await wallets[1].removeKey(bobRemoved.key.publicKey);
  await wallets[2].register();
  await chain.client.increaseTime({ seconds: 300 * DAY_SECONDS });
  await rent(alice.fid);
  await rent(bob.fid);
  await chain.client.increaseTime({ seconds: 100 * DAY_SECONDS });
  await mine(EMPTY_BLOCKS);

  const closed = await live("closed", "SIGTERM", (hub) =>
    post(hub, [...casts(bobAdded, 100), largeMessage(bob, "follow")], 50),
  );
  const killed = await live("killed", "SIGKILL", async (hub) => {
    await post(hub, casts(alice, 60), 1);
    await post(hub, [...casts(bob, 100), largeMessage(alice, "mute")], 101);
  });

  const logBlocks = await blocksOfLogs();
  return {
    chainUrl: chain.url,
    head: await head(),
    /** The block number of each log. Seeds pick from this list, because the numbers themselves vary between builds. */
    logBlocks,
    /** How many of those logs the hub had read when the start "behind" was saved. */
    logsRead,
    fids: [1, 2, 3],
    addedKey: { fid: bobAdded.fid, signer: bobAdded.key.publicKey },
    removedKey: { fid: bobRemoved.fid, signer: bobRemoved.key.publicKey },
    /** "behind" lacks every chain event after the hub's first stop. "empty" has no data directory. */
    starts: { behind, closed, killed, empty: { name: "empty", kept: [], revoked: [] } },
    stop: () => Promise.all([chain.stop(), box.close()]),
  };
}
