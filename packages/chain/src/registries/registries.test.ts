// The logs that the local chain never emits.
import { ID_REGISTRY_ADDRESS, KEY_REGISTRY_ADDRESS, keyRegistryABI } from "@farcaster/core";
import { encodeAbiParameters, encodeEventTopics } from "viem";
import { expect, test } from "vitest";
import { registryLogs, toChainEvent } from "../index.ts";

function log(address, eventName, args, data = "0x") {
  const topics = encodeEventTopics({ abi: keyRegistryABI, eventName, args });
  expect(registryLogs(["key"]).topics).toContain(topics[0]);
  const place = { blockNumber: 5n, blockHash: "0x01", transactionHash: "0x02", transactionIndex: 3, logIndex: 4 };
  return { address, topics, data, timestamp: 1_700_000_000, ...place };
}

test("only the key registry's migration counts", () => {
  const migrated = (address) => toChainEvent(log(address, "Migrated", { migratedAt: 1_699_000_000n }));
  expect(migrated(KEY_REGISTRY_ADDRESS)).toMatchObject({
    type: 2,
    fid: 0,
    signerMigratedEventBody: { migratedAt: 1_699_000_000 },
  });
  expect(migrated(ID_REGISTRY_ADDRESS)).toBeUndefined();
});

test("a reset names the key from the log's data, and a malformed log is an error", () => {
  const reset = (data) => toChainEvent(log(KEY_REGISTRY_ADDRESS, "AdminReset", { fid: 7n, key: "0xabcd" }, data));
  expect(reset(encodeAbiParameters([{ type: "bytes" }], ["0xabcd"]))).toMatchObject({
    fid: 7,
    txIndex: 3,
    logIndex: 4,
    signerEventBody: { eventType: 3, key: Buffer.from("abcd", "hex") },
  });
  expect(() => reset("0x")).toThrow();
});
