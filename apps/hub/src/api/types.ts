import type { HubService } from "@lyman/protocol";
import type { Handlers } from "@lyman/server/grpc";

export type { Handlers } from "@lyman/server/grpc";

export type HubHandlers = Handlers<HubService>;

/** The calls whose names fit a pattern. */
export type HandlersLike<Pattern extends string> = Pick<HubHandlers, Extract<keyof HubHandlers, Pattern>>;
