// The public types of `lyman/devnet`.
import type { DevAccount, SeededAccount } from "./accounts.ts";

export interface DevnetOptions {
  /** Default 2. */
  hubs?: number;
  /** Default 10. */
  accounts?: number;
  /** Gives the accounts profiles, addresses, follows and conversations. By default, only if there are `seedUsers`. */
  seed?: boolean;
  /** Adds a population of this many users, with 100 messages for each. */
  seedUsers?: number;
  /** Keeps this many messages a second coming. */
  traffic?: number;
  /** Reports each task of the seeding while it runs. */
  onSeedProgress?(progress: SeedProgress): void;
  /** Keeps the chain and the hubs' data here. By default, they are deleted on `stop`. */
  dataDir?: string;
  /** The chain's port. Each hub takes the next four ports, then each service one. By default, any free ports. */
  portBase?: number;
  /** Also runs a Kiwi News node, in which the accounts hold passes. */
  kiwi?: boolean;
  /** Starts with a copy of some accounts of another network. */
  fork?: ForkOptions;
  /** The origins whose pages may call the chain, the hubs and the services. By default, any. */
  httpCorsOrigin?: readonly string[];
  /** Registers a webhook: its URL, or more. */
  webhook?: string | WebhookOptions;
  /** `false` takes any number of mini app notifications. By default a token may have one in 30 s, and 100 a day. */
  notificationLimits?: boolean;
  /** Lets the hubs take messages that are signed for mainnet or testnet. */
  anyNetwork?: boolean;
  /** Aborts the start. */
  signal?: AbortSignal;
  /** Called if the chain's process exits. The network is then unusable, but the caller must still call `stop`. */
  onFailure?(error: Error): void;
}

export interface SeedProgress {
  /** Such as "registering", whose unit is "users". */
  task: string;
  unit: string;
  done: number;
  /** It may be an estimate. */
  total?: number;
}

export interface WebhookOptions {
  url: string;
  /** By default "lyman-dev-webhook-secret". */
  secret?: string;
  /** Neynar's filters by event, such as `{ "cast.created": { mentioned_fids: [1] } }`. By default, every event. */
  subscription?: Record<string, object>;
}

export interface ForkOptions {
  /** The gRPC port of a Snapchain node or a Lyman hub, as host:port. */
  address: string;
  /** Both ends are inclusive. */
  fids: { first: number; last: number }[];
  /** Also copies the accounts that these fids follow. */
  withFollowed?: boolean;
  /** `ca` is a PEM certificate, to trust in place of the usual authorities. */
  tls?: { ca?: string };
  apiKey?: string;
  /** user:password */
  auth?: string;
  /** Reports the number of fids copied. The total grows as followed fids are found. */
  onProgress?(done: number, total: number): void;
}

export interface DevnetInfo {
  chain: { url: string };
  /** `grpc` is host:port and `gossip` a multiaddr. `http` is the URL of Hubble's HTTP API, and `snapchainHttp` of Snapchain's. */
  hubs: { grpc: string; http: string; snapchainHttp: string; gossip: string }[];
  /** The URL of each service. `api` and `signers` are the same. */
  services: {
    client: string;
    api: string;
    auth: string;
    fnames: string;
    signers: string;
    channels: string;
    kiwi?: string;
  };
  /** The key for `services.api`. */
  apiKey: string;
  /** The webhook of the options, with the secret that signs its deliveries. */
  webhook?: { url: string; secret: string };
  mnemonic: string;
  accounts: DevAccount[];
  /** The users that `seedUsers` added. The first are the most active and the most followed. */
  population: SeededAccount[];
}

export interface SignInOptions {
  /** The site's host, with its port. */
  domain: string;
  /** By default, a random one. */
  nonce?: string;
  /** By default, the domain's home page. */
  uri?: string;
  /** In ISO 8601. */
  notBefore?: string;
  expirationTime?: string;
  requestId?: string;
}

/** A relay channel's link, its token, or the relay's reply that holds the token. */
export type SignInChannel = string | { channelToken: string };

export interface MiniAppNotification {
  /** The origin of the app that sent it. */
  origin: string;
  notificationId: string;
  title: string;
  body: string;
  targetUrl: string;
  /** When it arrived, in Unix milliseconds. */
  at: number;
}

/** What a user does in a client. Each takes the user as an fid or an account. */
export interface UserActions {
  /** Signs a Sign In With Farcaster message with the user's custody address. */
  signIn(
    user: User,
    options: SignInOptions,
  ): Promise<{ message: string; signature: `0x${string}`; nonce: string; authMethod: "custody" }>;
  /** A token of `services.auth` for a domain, such as "localhost:3000". With `publicIssuer`, it is as from auth.farcaster.xyz. */
  quickAuthToken(user: User, domain: string, options?: { publicIssuer?: boolean }): Promise<string>;
  /** Completes a relay channel, so that the site which opened it sees the user signed in. */
  approveSignIn(channel: SignInChannel, user: User): Promise<void>;
  /** Adds the app at that URL. Resolves once its webhook has accepted the event, and rejects if that fails. */
  addMiniApp(
    user: User,
    url: string,
    options?: { webhookUrl?: string },
  ): Promise<{ notificationDetails: { url: string; token: string } }>;
  removeMiniApp(user: User, url: string): Promise<void>;
  /** The notifications that mini apps have sent the user, newest first. */
  notifications(user: User): Promise<MiniAppNotification[]>;
}

/** An fid, or an account. */
export type User = number | DevAccount;

export interface CastId {
  fid: number;
  hash: `0x${string}`;
}

/** A cast, the hash of a cast that the network holds, or a URL. */
export type CastOrUrl = CastId | string;

export interface CastOptions {
  replyTo?: CastOrUrl;
  /** A channel's id. A reply is in its thread's channel. */
  channel?: string;
  embeds?: CastOrUrl[];
  /** `false` leaves each @name as text. */
  mentions?: boolean;
}

/** What is left out stays as it is, and "" clears a field. */
export interface Profile {
  displayName?: string;
  bio?: string;
  pfpUrl?: string;
  bannerUrl?: string;
  url?: string;
  /** A name that the user owns. */
  username?: string;
  /** Such as "geo:52.52,13.40". */
  location?: string;
}

/** Each resolves once every hub holds the message, and rejects with the reason if it is refused. */
export interface Posting {
  /** Each known @name in the text becomes a mention. */
  cast(user: User, text: string, options?: CastOptions): Promise<CastId>;
  like(user: User, target: CastOrUrl): Promise<void>;
  unlike(user: User, target: CastOrUrl): Promise<void>;
  recast(user: User, target: CastOrUrl): Promise<void>;
  unrecast(user: User, target: CastOrUrl): Promise<void>;
  follow(user: User, target: User): Promise<void>;
  unfollow(user: User, target: User): Promise<void>;
  setProfile(user: User, profile: Profile): Promise<void>;
}

/** Each covers the chain, the hubs and the services, and resolves once they agree. */
export interface Timeline {
  /** Returns the snapshot's id. */
  snapshot(): Promise<number>;
  /** Goes back to a snapshot, and deletes all later ones. The id can be used again, unless `forget` is set. */
  revert(id: number, options?: { forget?: boolean }): Promise<void>;
  increaseTime(seconds: number): Promise<void>;
  /** The network's time in Unix milliseconds. */
  now(): number;
}

/** A network that another process runs. Its `now` follows a move in time by others only after its own next call. */
export type RemoteDevnet = Omit<Devnet, "stop">;

export interface Devnet extends DevnetInfo, UserActions, Posting, Timeline {
  /** A new account with an fid, storage, a key and a username, which every hub knows by the time this resolves. */
  createUser(options?: UserOptions): Promise<DevAccount>;
  /** Rents storage for a year, by default the 1,000 units that an account starts with. Resolves once the hubs know. */
  rentStorage(user: User, units?: number): Promise<void>;
  /** Adds the signer's key on the chain for `user`, an fid or an account. Resolves once the signer can write. */
  approveSigner(signer: SignerToApprove, user: User): Promise<void>;
  /** Removes the key on the chain. Pass `user` only if that user was created in an earlier run of the devnet. */
  revokeSigner(signer: SignerToApprove, user?: DevAccount): Promise<void>;
  /** Sets the score, from 0 to 1, that the API gives for a user. It is 1 until then. */
  setScore(user: User, score: number): Promise<void>;
  /** A bearer token for the channel service, which is valid for 59 minutes. */
  authToken(user: User): string;
  stop(): Promise<void>;
}

export interface UserOptions {
  /** By default "user" and the fid. */
  username?: string;
}

/** An approval link, its token, or the reply of Neynar's or Warpcast's API that holds the link. */
export type SignerToApprove = string | { signer_approval_url?: string | null; deeplinkUrl?: string };
