// StreamSync and StreamFetch carry unary calls. One request is answered at a time, so replies keep their order.
import {
  type FidTimestampRequest,
  HubError,
  invalidParam,
  MAX_REPLY_BYTES,
  type OpaqueMessages,
  type StreamError,
} from "@lyman/protocol";
import type { Caller } from "@lyman/server/grpc";
import type { HandlersLike, HubHandlers } from "../types.ts";

type UnaryHandlers = Omit<HubHandlers, "streamSync" | "streamFetch">;

/** StreamFetch echoes the idempotency key in its reply, which must stay under the size limit. */
const MAX_KEY_LENGTH = 1024;

/** Runs the call that the request's oneof selects. A HubError becomes an error reply, and the stream continues. */
async function answer<Name extends string, Reply>(
  members: Partial<Record<Name, unknown>>,
  reply: (name: Name, request: never) => Promise<Reply>,
): Promise<Reply | { error: StreamError }> {
  const [name = "", request] = Object.entries(members).find(([, member]) => member !== undefined) ?? [];
  try {
    if (!name) throw invalidParam("the request names no call");
    return await reply(name as Name, request as never);
  } catch (error) {
    if (!(error instanceof HubError)) throw error;
    return { error: { errCode: error.errCode, message: error.message, request: name } };
  }
}

function sizeOf({ messages }: OpaqueMessages): number {
  return messages.reduce((sum, message) => sum + message.length + 4, 0);
}

export function streamHandlers(hub: UnaryHandlers): HandlersLike<`stream${string}`> {
  async function linksThenCompactStates(request: FidTimestampRequest, caller: Caller): Promise<OpaqueMessages> {
    const links = await hub.getAllLinkMessagesByFid(request, caller);
    if (links.nextPageToken?.length) return links;
    const states = await hub.getLinkCompactStateMessageByFid({ fid: request.fid }, caller);
    // If the links and compact states do not fit in one reply, refetch the links as an exactly full page. A full page
    // has a next-page token, so the client gets the compact states on the next page.
    if (sizeOf(links) + sizeOf(states) > MAX_REPLY_BYTES) {
      return hub.getAllLinkMessagesByFid({ ...request, pageSize: links.messages.length }, caller);
    }
    return { ...links, messages: [...links.messages, ...states.messages] };
  }

  const fetchers = {
    castMessagesByFid: hub.getAllCastMessagesByFid,
    reactionMessagesByFid: hub.getAllReactionMessagesByFid,
    verificationMessagesByFid: hub.getAllVerificationMessagesByFid,
    userDataMessagesByFid: hub.getAllUserDataMessagesByFid,
    linkMessagesByFid: linksThenCompactStates,
  };

  return {
    async *streamSync(requests, caller) {
      for await (const members of requests) {
        yield await answer(members, async (name, request) => ({ [name]: await hub[name](request, caller) }));
      }
    },

    async *streamFetch(requests, caller) {
      for await (const { idempotencyKey, ...members } of requests) {
        if (idempotencyKey.length > MAX_KEY_LENGTH)
          throw invalidParam(`the idempotency key is over ${MAX_KEY_LENGTH} characters`);
        const reply = await answer(members, async (name, request) => ({
          messages: await fetchers[name](request, caller),
        }));
        yield { idempotencyKey, ...reply };
      }
    },
  };
}
