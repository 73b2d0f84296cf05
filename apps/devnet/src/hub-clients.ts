import { fromHex, type Hex } from "@lyman/common";
import { type HubService, hubService, MAX_BATCH_MESSAGES, type SignedMessage, UserDataType } from "@lyman/protocol";
import { type Client, connect } from "@lyman/sdk";
import { unlessNotFound } from "@lyman/sdk/hub-link";
import { until } from "./until.ts";

/** Talks to all hubs together, so that a change is on every hub by the time a method returns. */
export class HubClients {
  readonly #clients: Client<HubService>[] = [];

  constructor(addresses: readonly string[]) {
    for (const address of addresses) this.add(address);
  }

  add(address: string): void {
    this.#clients.push(connect(hubService, address));
  }

  /** Submits to every hub. The replies are ignored, because a hub that got a message by gossip answers "duplicate". */
  async post(messages: readonly SignedMessage[]): Promise<void> {
    for (let at = 0; at < messages.length; at += MAX_BATCH_MESSAGES) {
      const batch = messages.slice(at, at + MAX_BATCH_MESSAGES).map(({ bytes }) => bytes);
      for (const client of this.#clients) await client.submitBulkMessages({ messages: batch });
    }
  }

  /** Rejects with the first hub's reason if that refuses the message. */
  async submit({ bytes }: SignedMessage): Promise<void> {
    const [first, ...others] = this.#clients;
    await first?.submitMessage(bytes);
    await Promise.all(others.map((client) => client.submitBulkMessages({ messages: [bytes] })));
  }

  readonly fidOfName = async (name: string): Promise<number | undefined> => {
    const [first] = this.#clients;
    return first && (await unlessNotFound(first.getUsernameProof({ name: Buffer.from(name) })))?.fid;
  };

  async hasCasts(fid: number): Promise<boolean> {
    return !!(await this.#clients[0]?.getAllCastMessagesByFid({ fid, pageSize: 1 }))?.messages.length;
  }

  async hasPicture(fid: number): Promise<boolean> {
    const [first] = this.#clients;
    return !!(first && (await unlessNotFound(first.getUserData({ fid, userDataType: UserDataType.PFP }))));
  }

  async untilNamed(fid: number, name: string): Promise<void> {
    const hasName = async (client: Client<HubService>): Promise<boolean> =>
      (await unlessNotFound(client.getUsernameProof({ name: Buffer.from(name) })))?.fid === fid;
    for (const client of this.#clients) await until(`the hubs to learn of the name ${name}`, () => hasName(client));
  }

  async untilKeyIs(state: "active" | "gone", fid: number, key: Hex): Promise<void> {
    const isSo = async (client: Client<HubService>): Promise<boolean> =>
      !(await unlessNotFound(client.getOnChainSigner({ fid, signer: fromHex(key) }))) === (state === "gone");
    for (const client of this.#clients) await until(`the hubs to learn of a key of fid ${fid}`, () => isSo(client));
  }

  close(): void {
    for (const client of this.#clients) client.close();
  }
}
