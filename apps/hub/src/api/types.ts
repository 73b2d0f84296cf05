import type { HubService } from "@lyman/protocol";
import type { Handlers } from "@lyman/server/grpc";

export type { Handlers } from "@lyman/server/grpc";

export type HubHandlers = Handlers<HubService>;

/** The handlers whose names match a template literal type. */
export type HandlersLike<Pattern extends string> = Pick<HubHandlers, Extract<keyof HubHandlers, Pattern>>;
