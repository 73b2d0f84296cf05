// A chain that is too long to mine. Each of its few events is the registration of an fid.
import { ID_REGISTRY_ADDRESS } from "@farcaster/core";
import { hexToBytes, keccak256, numberToHex, pad, toEventSelector } from "viem";

const REGISTER = toEventSelector("Register(address,uint256,address)");
/** A hash is its block's number, plus this after a fork. */
const FORK_MARK = 2n ** 255n;
const word = (number) => pad(numberToHex(number));
const timeOf = (block) => numberToHex(1_750_000_000 + 2 * block);
const bitsOf = (item) => [0, 2, 4].map((at) => Buffer.from(hexToBytes(keccak256(item))).readUInt16BE(at) % 2048);
const BLOOM = [ID_REGISTRY_ADDRESS, REGISTER].flatMap(bitsOf).reduce((bloom, bit) => bloom | (1n << BigInt(bit)), 0n);

export class MadeUpChain {
  /** The blocks from this one on have other hashes. */
  forkedAt = Number.POSITIVE_INFINITY;

  /** Whether logs carry their block's time, as those of newer nodes do. */
  hasTimedLogs = false;

  /** @param registrations The block of each fid, from fid 1 up. */
  constructor(head, registrations) {
    this.head = head;
    this.registrations = registrations;
  }

  /** As a node would answer that has the blocks up to `head`, and says nothing of lacking the rest. */
  answer({ method, params: [first] = [] }, head = this.head) {
    const numberOf = (block) => (block === "latest" ? head : Number(BigInt(block) % FORK_MARK));
    const logs = (from, to) => this.#logs(numberOf(from), Math.min(numberOf(to), head));
    const block = () => (numberOf(first) > head ? null : this.#block(numberOf(first)));
    const results = {
      eth_chainId: () => "0xa",
      eth_syncing: () => false,
      eth_call: () => "0x",
      eth_getCode: () => "0x",
      eth_blockNumber: () => numberToHex(head),
      eth_getBlockByNumber: block,
      eth_getBlockReceipts: () => block() && [{ logs: logs(first, first) }],
      eth_getLogs: () => logs(first.fromBlock ?? first.blockHash, first.toBlock ?? first.blockHash),
    };
    return { result: results[method]() };
  }

  #hash(number) {
    return word(BigInt(number) + (number >= this.forkedAt ? FORK_MARK : 0n));
  }

  #block(number) {
    return {
      number: numberToHex(number),
      hash: this.#hash(number),
      parentHash: this.#hash(Math.max(number - 1, 0)),
      timestamp: timeOf(number),
      logsBloom: numberToHex(this.registrations.includes(number) ? BLOOM : 0n, { size: 256 }),
    };
  }

  #logs(from, to) {
    const log = (block, fid) => ({
      address: ID_REGISTRY_ADDRESS,
      topics: [REGISTER, word(fid), word(fid)],
      data: word(0),
      blockNumber: numberToHex(block),
      blockHash: this.#hash(block),
      blockTimestamp: this.hasTimedLogs ? timeOf(block) : undefined,
      transactionHash: word(fid),
      transactionIndex: "0x0",
      logIndex: numberToHex(fid),
    });
    return this.registrations.flatMap((block, index) => (from <= block && block <= to ? log(block, index + 1) : []));
  }
}
