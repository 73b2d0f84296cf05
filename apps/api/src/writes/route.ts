import type { HubLink } from "@lyman/sdk/hub-link";
import type * as z from "zod";
import type { ChannelService } from "../channel-service.ts";
import type { Plan } from "./writer.ts";

/** One of Neynar's write routes: its input besides `signer_uuid` and `idem`, and the messages that it writes. */
export interface WriteRoute<Input = unknown> {
  method: "POST" | "DELETE" | "PATCH";
  path: string;
  input: z.ZodType<Input>;
  plan(input: Input, context: { fid: number; hub: HubLink; channels: ChannelService }): Promise<Plan> | Plan;
}

export function writeRoute<Input>(route: WriteRoute<Input>): WriteRoute {
  return route;
}

export const succeeded = (): object => ({ success: true });
