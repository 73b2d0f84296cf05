// Answers the calls that `connectDevnet` makes from another process.
import { ApiError } from "@lyman/common";
import * as z from "zod";
import { checkArgument } from "./arguments.ts";
import { REMOTE_METHODS, type RemoteReply } from "./remote.ts";
import type { Devnet } from "./types.ts";

const CALL = z.object({ args: z.array(z.unknown()).max(3) });

export async function answerCall(
  devnet: Devnet,

  name: string,
  body: unknown,
): Promise<RemoteReply> {
  // The methods drop out of the JSON.
  if (name === "info") return { result: devnet, now: devnet.now() };
  const known = REMOTE_METHODS.find((each) => each === name);
  if (!known) throw new ApiError(404, "the network has no such method");
  // JSON has turned each undefined argument into null.
  const args = checkArgument("the body", CALL, body).args.map((arg) => arg ?? undefined);
  const result = await (devnet[known] as (...args: unknown[]) => Promise<unknown>)(...args);
  return { result, now: devnet.now() };
}
