// The ENS gateway (EIP-3668), through which a resolver contract learns who holds a name.
import { isDeepStrictEqual } from "node:util";
import { fnameClaimDigest } from "@lyman/chain";
import { ApiError, fromHex, type Hex } from "@lyman/common";
import { isFname } from "@lyman/protocol";
import * as field from "@lyman/server/fields";
import { parse } from "@lyman/server/parse";
import type { FastifyInstance } from "fastify";
import {
  type Address,
  decodeFunctionData,
  encodeAbiParameters,
  encodeFunctionData,
  namehash,
  type PrivateKeyAccount,
  parseAbi,
  parseAbiParameters,
  zeroAddress,
} from "viem";
import * as z from "zod";
import { DEFAULT_PARENT_NAME } from "./defaults.ts";
import type { TransferLog } from "./log.ts";

const RESOLVE = parseAbi(["function resolve(bytes name, bytes data)"]);
const ADDR = parseAbi(["function addr(bytes32 node)", "function addr(bytes32 node, uint256 coinType)"]);
const ANSWER = parseAbiParameters("string name, uint256 timestamp, address owner, bytes sig");
const LOOK_UP = z.object({ sender: field.address, data: field.hex(0, 4096) });

const ETHEREUM_COIN_TYPE = 60n;
const NO_ANSWER = { data: encodeAbiParameters(ANSWER, ["", 0n, zeroAddress, "0x"]) };

interface GatewayOptions {
  /** The contract that replies are signed for. Defaults to whichever contract asks. */
  resolverAddress?: Address;
  parentName?: string;
}

/** In DNS wire format, each label follows a byte that holds its length, and a zero ends the name. */
function labelsIn(wire: Buffer): string[] {
  const labels: string[] = [];
  let at = 0;
  for (let length = wire[at]; length; length = wire[at]) {
    labels.push(wire.toString("latin1", at + 1, at + 1 + length));
    at += 1 + length;
  }
  if (at !== wire.length - 1) throw ApiError.ofField("data", "must hold a name in DNS wire form");
  return labels;
}

function questionIn(call: Hex): { labels: string[]; record: Hex } {
  let args: readonly [Hex, Hex];
  try {
    ({ args } = decodeFunctionData({ abi: RESOLVE, data: call }));
  } catch {
    throw ApiError.ofField("data", "must be a call of resolve(bytes,bytes)");
  }
  return { labels: labelsIn(fromHex(args[0])), record: args[1] };
}

/** A resolver returns the signed owner for whatever it was asked, so that must be this name's Ethereum address. */
function asksForAddressOf(name: string, record: Hex): boolean {
  const node = namehash(name);
  const calls = [
    encodeFunctionData({ abi: ADDR, functionName: "addr", args: [node] }),
    encodeFunctionData({ abi: ADDR, functionName: "addr", args: [node, ETHEREUM_COIN_TYPE] }),
  ];
  // A client that only wants the proof names no record.
  return record === "0x" || calls.includes(record);
}

export function addGateway(
  app: FastifyInstance,
  log: TransferLog,
  signer: PrivateKeyAccount,
  { resolverAddress, parentName = DEFAULT_PARENT_NAME }: GatewayOptions,
): void {
  async function answer(request: unknown): Promise<{ data: Hex }> {
    const { sender, data } = parse(LOOK_UP, request);
    const {
      labels: [name = "", ...parent],
      record,
    } = questionIn(data);
    // The labels are compared one by one, because a single label may hold a dot.
    const isOurs = isFname(name) && isDeepStrictEqual(parent, parentName.split("."));
    const latest = isOurs && asksForAddressOf(`${name}.${parentName}`, record) ? await log.latestOf(name) : undefined;
    if (!latest?.to) return NO_ANSWER;
    const { timestamp, owner } = latest;
    const hash = fnameClaimDigest({ name, timestamp, owner }, resolverAddress ?? sender);
    return { data: encodeAbiParameters(ANSWER, [name, BigInt(timestamp), owner, await signer.sign({ hash })]) };
  }
  // A wildcard, because Fastify limits a named parameter to 100 characters.
  app.get<{ Params: { sender: string; "*": string } }>("/ccip/:sender/*", ({ params }) =>
    answer({ sender: params.sender, data: params["*"].replace(/\.json$/, "") }),
  );
  app.post("/ccip", ({ body }) => answer(body));
}
