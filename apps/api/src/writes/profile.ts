import { ApiError } from "@lyman/common";
import { MessageType, UserDataType } from "@lyman/protocol";
import * as field from "@lyman/server/fields";
import { getAddress, isAddress } from "viem";
import * as z from "zod";
import { succeeded, writeRoute } from "./route.ts";

const TYPES = {
  pfp_url: UserDataType.PFP,
  display_name: UserDataType.DISPLAY,
  bio: UserDataType.BIO,
  url: UserDataType.URL,
  username: UserDataType.USERNAME,
  location: UserDataType.LOCATION,
  "verified_accounts.x": UserDataType.TWITTER,
  "verified_accounts.github": UserDataType.GITHUB,
  banner: UserDataType.BANNER,
  primary_eth_address: UserDataType.USER_DATA_PRIMARY_ADDRESS_ETHEREUM,
  primary_sol_address: UserDataType.USER_DATA_PRIMARY_ADDRESS_SOLANA,
};

/** The protocol's rules set each field's own limit. An empty text clears a field. */
const text = field.text(256);
const value = field.optional(text);

function degrees(max: number): z.ZodType<string> {
  return field.custom(`must be a number from -${max} to ${max}`, (given) =>
    // Rounds twice, because a value just below zero would otherwise print as -0.00.
    typeof given === "number" && Math.abs(given) <= max ? Number(given.toFixed(2)).toFixed(2) : undefined,
  );
}

const location = z
  .object({ latitude: degrees(90), longitude: degrees(180) })
  .transform(({ latitude, longitude }) => `geo:${latitude},${longitude}`);

/** The protocol requires a checksummed address, but an app may send lower case. */
const ethAddress = text.transform((given) => (isAddress(given) ? getAddress(given) : given));

export const updateUser = writeRoute({
  method: "PATCH",
  path: "user",
  input: z.object({
    pfp_url: value,
    display_name: value,
    bio: value,
    url: value,
    username: value,
    location: field.optional(location),
    verified_accounts: field.optional(z.object({ x: value, github: value })),
    banner: value,
    primary_eth_address: field.optional(ethAddress),
    primary_sol_address: value,
  }),
  async plan({ verified_accounts: accounts, ...others }, { fid, hub }) {
    // Date each message after the stored one. Otherwise one field could lose a conflict while the other fields merge.
    const { messages } = await hub.client.getUserDataByFid({ fid });
    const timestamps = new Map(messages.map(({ data }) => [Number(data?.userDataBody?.type), data?.timestamp]));
    const values: Record<string, string | undefined> = {
      ...others,
      "verified_accounts.x": accounts?.x,
      "verified_accounts.github": accounts?.github,
    };
    const drafts = Object.entries(TYPES)
      .filter(([name]) => values[name] !== undefined)
      .map(([name, type]) => ({
        target: `profile ${type}`,
        after: timestamps.get(type),
        field: name,
        data: { type: MessageType.USER_DATA_ADD, userDataBody: { type, value: values[name] } },
      }));
    if (drafts.length === 0) throw new ApiError(400, `give at least one of ${Object.keys(TYPES).join(", ")}`);
    return { drafts, isAllOrNothing: true, reply: succeeded };
  },
});
