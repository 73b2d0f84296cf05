import type { Contracts } from "@lyman/chain";
import type { Clock } from "@lyman/common";
import type { HubLink } from "@lyman/sdk/hub-link";
import type { Approvals, DevWallet } from "../approval/approvals.ts";
import type { KeyStatus } from "../approval/key-status.ts";
import type { ChannelService } from "../channel-service.ts";
import type { ApiKeys } from "../store/api-keys.ts";
import type { Keys } from "../store/keys.ts";
import type { KeyRow } from "../store/schema.ts";
import type { Idem } from "../writes/idem.ts";
import type { Writer } from "../writes/writer.ts";

export interface Parts {
  apiKeys: ApiKeys;
  keys: Keys;
  status: KeyStatus;
  approvals: Approvals;
  writer: Writer;
  idem: Idem;
  hub: HubLink;
  contracts: Contracts;
  channels: ChannelService;
  paysGas: boolean;
  devWallets?: readonly DevWallet[];
  /** Returns the URL of the key's approval page. */
  linkTo(row: KeyRow): string;
  clock: Clock;
}
