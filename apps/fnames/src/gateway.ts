// The ENS gateway (EIP-3668), through which a resolver contract learns who holds a name.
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
  type PrivateKeyAccount,
  parseAbi,
  parseAbiParameters,
  zeroAddress,
} from "viem";
import * as z from "zod";
import type { TransferLog } from "./log.ts";

const RESOLVE = parseAbi(["function resolve(bytes name, bytes data)"]);
const ANSWER = parseAbiParameters("string name, uint256 timestamp, address owner, bytes sig");
const LOOK_UP = z.object({ sender: field.address, data: field.hex(0, 4096) });

/** In DNS wire format, each label follows a byte that holds its length. */
function firstLabelIn(call: Hex): string {
  let name: Buffer;
  try {
    name = fromHex(decodeFunctionData({ abi: RESOLVE, data: call }).args[0]);
  } catch {
    throw ApiError.ofField("data", "must be a call of resolve(bytes,bytes)");
  }
  const [length = 0] = name;
  if (name.length <= length) throw ApiError.ofField("data", "must hold a name in DNS wire form");
  return name.toString("latin1", 1, 1 + length);
}

/** @param resolver The contract that replies are signed for. Defaults to whichever contract asks. */
export function addGateway(
  app: FastifyInstance,
  log: TransferLog,
  signer: PrivateKeyAccount,
  resolver?: Address,
): void {
  async function answer(request: unknown): Promise<{ data: Hex }> {
    const { sender, data } = parse(LOOK_UP, request);
    const name = firstLabelIn(data);
    const latest = isFname(name) ? await log.latestOf(name) : undefined;
    if (!latest?.to) return { data: encodeAbiParameters(ANSWER, ["", 0n, zeroAddress, "0x"]) };
    const { timestamp, owner } = latest;
    const signature = await signer.sign({ hash: fnameClaimDigest({ name, timestamp, owner }, resolver ?? sender) });
    return { data: encodeAbiParameters(ANSWER, [name, BigInt(timestamp), owner, signature]) };
  }
  // A wildcard, because Fastify limits a named parameter to 100 characters.
  app.get<{ Params: { sender: string; "*": string } }>("/ccip/:sender/*", ({ params }) =>
    answer({ sender: params.sender, data: params["*"].replace(/\.json$/, "") }),
  );
  app.post("/ccip", ({ body }) => answer(body));
}
