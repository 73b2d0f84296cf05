// What the client's server and its page say to each other.

export interface Overview {
  clientFid: number;
  accounts: { fid: number; username: string }[];
  links: Record<"hub" | "api" | "auth", string>;
}

export interface SignInChannel {
  channelToken: string;
  state: "pending" | "completed";
  signatureParams: {
    domain: string;
    siweUri: string;
    nonce: string;
    notBefore?: string;
    expirationTime?: string;
    requestId?: string;
    redirectUrl?: string;
  };
}

export interface Requests {
  signIns: SignInChannel[];
  signers: { token: string; key: string; requestFid: number }[];
}

export interface NotificationDetails {
  url: string;
  token: string;
}

/** A mini app that a user has added. */
export interface AddedApp {
  /** The origin that it runs at. */
  origin: string;
  url: string;
  name: string;
  notificationDetails?: NotificationDetails;
  /** Set if one was given in place of the manifest's. */
  webhookUrl?: string;
}

export interface ServerEvent {
  event: "miniapp_added" | "miniapp_removed" | "notifications_enabled" | "notifications_disabled";
  notificationDetails?: NotificationDetails;
}

export interface EventResult extends ServerEvent {
  /** Where the event was sent, if anywhere. */
  webhookUrl?: string;
  /** Why the app did not get or accept the event. */
  problem?: string;
}

export interface AppNotification {
  /** The origin of the app that sent it. */
  origin: string;
  notificationId: string;
  title: string;
  body: string;
  targetUrl: string;
  /** Unix milliseconds. */
  at: number;
}

export interface Manifest {
  /** Absent if there is no manifest that names an app. */
  name?: string;
  json?: unknown;
  /** The host of its `homeUrl`, at which the app runs in production. */
  homeHost?: string;
  /** Where events go. */
  webhookUrl?: string;
  warnings: string[];
}

/** Something that an app's server did, for the host's panel. */
export interface Activity {
  id: number;
  origin: string;
  /** Absent if the request named no user. */
  fid?: number;
  summary: string;
  detail: unknown;
  isProblem: boolean;
}
