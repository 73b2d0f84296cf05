// Decodes the logs of the pass and delegator contracts into member events.
import type { ChainLog } from "@lyman/chain";
import {
  type Address,
  concat,
  decodeEventLog,
  getAddress,
  type Hash,
  isAddressEqual,
  parseAbi,
  toEventSelector,
} from "viem";
import { recoverDelegate } from "../messages/signatures.ts";
import { DELEGATOR_ADDRESS, FIRST_DELEGATOR_BLOCK, OLD_DELEGATOR_ADDRESS, PASS_ADDRESS } from "./contracts.ts";

const EVENTS = parseAbi([
  "event Transfer(address indexed from, address indexed to, uint256 indexed tokenId)",
  "event Delegate(bytes32[3] data, address sender)",
  "event Delegate(bytes32[3] data)",
]);

export const LOG_FILTER = {
  addresses: [PASS_ADDRESS, DELEGATOR_ADDRESS, OLD_DELEGATOR_ADDRESS] as Address[],
  topics: EVENTS.map((event) => toEventSelector(event)),
};

/** Stored as JSON. Addresses are checksummed, and `at` is the block's time in Unix seconds. */
export interface MemberEvent {
  kind: "transfer" | "authorise" | "revoke";
  from: Address;
  to: Address;
  at: number;
}

export interface ChainFacts {
  /** A local chain has only the current delegator contract, from its first block on. */
  isLocal: boolean;
  senderOf(transaction: Hash): Promise<Address>;
}

/** Returns undefined for a log that has no effect, such as a delegation that its key did not sign. */
export async function toMemberEvent(
  log: ChainLog,
  { isLocal, senderOf }: ChainFacts,
): Promise<MemberEvent | undefined> {
  const { address, timestamp: at } = log;
  const { eventName, args } = decodeEventLog({ abi: EVENTS, ...log });
  if (eventName === "Transfer")
    return isAddressEqual(address, PASS_ADDRESS) ? { kind: "transfer", from: args.from, to: args.to, at } : undefined;

  const activeContract =
    isLocal || log.blockNumber >= FIRST_DELEGATOR_BLOCK ? DELEGATOR_ADDRESS : OLD_DELEGATOR_ADDRESS;
  const [r, yParityAndS, order] = args.data;
  const [, key, flag] = /^(0x[\da-f]{40})0{23}([01])$/.exec(order) ?? [];
  if (!key || !isAddressEqual(address, activeContract)) return undefined;
  const from = "sender" in args ? args.sender : getAddress(await senderOf(log.transactionHash));
  const authorize = flag === "1";
  const to = await recoverDelegate(concat([r, yParityAndS]), activeContract, { from, authorize });
  return to?.toLowerCase() === key ? { kind: authorize ? "authorise" : "revoke", from, to, at } : undefined;
}
