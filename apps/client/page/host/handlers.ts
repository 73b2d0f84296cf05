// Answers a mini app's calls, through the published host package.
import {
  AddMiniApp,
  type Context,
  exposeToIframe,
  type MiniAppClientEvent,
  type MiniAppHost,
  type MiniAppHostCapability,
  type SetPrimaryButtonOptions,
  SignIn,
  SignManifest,
} from "@farcaster/miniapp-host";
import { HttpError } from "@lyman/ui/request";
import type { EventResult, ServerEvent } from "../../src/page-types.ts";
import { send } from "../api.ts";
import type { Journal } from "./journal.ts";

const CAPABILITIES: MiniAppHostCapability[] = [
  "wallet.getEthereumProvider",
  "actions.ready",
  "actions.openUrl",
  "actions.close",
  "actions.setPrimaryButton",
  "actions.addMiniApp",
  "actions.signIn",
  "actions.viewCast",
  "actions.viewProfile",
  "actions.composeCast",
  "experimental.signManifest",
  "back",
];
/** These only show in the panel. */
const LOGGED = [
  "openUrl",
  "viewCast",
  "viewProfile",
  "viewToken",
  "openMiniApp",
  "eip6963RequestProvider",
  "impactOccurred",
  "notificationOccurred",
  "selectionChanged",
];
const NEEDS_CONSENT = /^(personal_sign|eth_signTypedData|eth_sendTransaction)/;
/** The code of EIP-1193 for a user's refusal. */
const USER_REJECTED = 4001;

/** What the app has asked the frame around it to show. */
export interface Chrome {
  isReady?: boolean;
  isClosed?: boolean;
  hasBack?: boolean;
  button?: SetPrimaryButtonOptions;
}

export interface HostParts {
  app: URL;
  webhookUrl?: string;
  context: Context.MiniAppContext;
  journal: Journal;
  onChrome(changes: Chrome): void;
}

export interface Host {
  /** Makes the change as the user, and tells both the app's server and the app. */
  change(event: ServerEvent["event"]): Promise<ServerEvent>;
  emit(event: MiniAppClientEvent): void;
  close(): void;
}

function fail(error: Error): never {
  throw error;
}

function walletOf({ context, journal }: HostParts): object {
  const rejection = (): never => fail(Object.assign(new Error("User rejected the request."), { code: USER_REJECTED }));
  function request({ method, params }: { method: string; params?: unknown[] }): Promise<unknown> {
    async function ask(): Promise<unknown> {
      const { result, error } = await send<{ result?: unknown; error?: Error }>("host/wallet", {
        fid: context.user.fid,
        method,
        params,
      });
      return error ? fail(Object.assign(new Error(), error)) : result;
    }
    return journal.call(String(method), params, ask, NEEDS_CONSENT.test(method) ? rejection : undefined);
  }
  // The account and the chain never change, so there are no events to listen for.
  return { request, on() {}, removeListener() {} };
}

function handlersOf({ app, context, journal, onChrome }: HostParts, host: Host): Record<string, unknown> {
  const asUser = { fid: context.user.fid, url: app.href };
  const answering = <Given>(name: string, answer: (given: Given) => unknown): Record<string, unknown> => ({
    [name]: (given: Given) => journal.call(name, given, async () => answer(given)),
  });
  function refuseAdding(reason: AddMiniApp.AddMiniAppRejectedReason): never {
    host.emit({ event: "miniapp_add_rejected", reason });
    return fail(
      reason === "rejected_by_user" ? new AddMiniApp.RejectedByUser() : new AddMiniApp.InvalidDomainManifest(),
    );
  }
  async function add(): Promise<object> {
    const isNoManifest = (error: unknown): boolean =>
      error instanceof HttpError && error.code === "invalid_domain_manifest";
    const added = await host
      .change("miniapp_added")
      .catch((error) => (isNoManifest(error) ? refuseAdding("invalid_domain_manifest") : fail(error)));
    return { notificationDetails: added.notificationDetails };
  }
  async function compose({ close, ...draft }: Parameters<MiniAppHost["composeCast"]>[0]): Promise<object | undefined> {
    const { text, embeds = [], parent, channelKey: channel_id } = draft;
    const body = { ...asUser, text, embeds: embeds.map((url) => ({ url })), parent: parent?.hash, channel_id };
    if (!text && embeds.length === 0) return { cast: null };
    const post = (more = {}): Promise<{ cast: { hash: string } }> => send("neynar/cast", { ...body, ...more });
    // An app names the main network's channels, which this network lacks, so the cast goes under such a channel's URL.
    const isUnknownChannel = (error: unknown): boolean =>
      !!channel_id && error instanceof HttpError && error.status === 404;
    const { cast } = await post().catch((error) =>
      isUnknownChannel(error) ? post({ parent: `https://warpcast.com/~/channel/${channel_id}` }) : fail(error),
    );
    if (close) onChrome({ isClosed: true });
    return close ? undefined : { cast: { ...draft, hash: cast.hash } };
  }
  const noTokens = (): object => ({ success: false, reason: "rejected_by_user" });
  return Object.assign(
    {
      context,
      addMiniApp: () => journal.call("addMiniApp", undefined, add, () => refuseAdding("rejected_by_user")),
      signIn: (options: object) =>
        journal.call(
          "signIn",
          options,
          () => send("host/sign-in", { ...options, ...asUser }),
          () => fail(new SignIn.RejectedByUser()),
        ),
      signManifest: (options: object) =>
        journal.call(
          "signManifest",
          options,
          () =>
            send("host/sign-manifest", { ...options, ...asUser }).catch(() => fail(new SignManifest.InvalidDomain())),
          () => fail(new SignManifest.RejectedByUser()),
        ),
      composeCast: (options = {}) =>
        journal.call(
          "composeCast",
          options,
          () => compose(options),
          () => ({ cast: null }),
        ),
    },
    answering("ready", () => onChrome({ isReady: true })),
    answering("close", () => onChrome({ isClosed: true })),
    answering("setPrimaryButton", (button: SetPrimaryButtonOptions) => onChrome({ button })),
    answering("updateBackState", (state: { visible?: boolean }) => onChrome({ hasBack: state?.visible })),
    answering("getCapabilities", () => CAPABILITIES),
    answering("getChains", () => ["eip155:10"]),
    answering("sendToken", noTokens),
    answering("swapToken", noTokens),
    answering("requestCameraAndMicrophoneAccess", () => fail(new Error("this host gives no camera or microphone"))),
    ...LOGGED.map((name) => answering(name, () => undefined)),
  );
}

export function connectHost(iframe: HTMLIFrameElement, parts: HostParts): Host {
  const { app, webhookUrl, context, journal } = parts;
  const host: Host = {
    async change(name) {
      const {
        webhookUrl: target,
        problem,
        ...event
      } = await send<EventResult>("host/event", { fid: context.user.fid, url: app.href, webhookUrl, event: name });
      Object.assign(context.client, {
        added: name !== "miniapp_removed",
        notificationDetails: event.notificationDetails,
      });
      const result =
        problem ?? (target ? `accepted by ${target}` : "the app has no local webhook, so only its page was told");
      journal.add({ kind: "event", title: name, given: event, result, state: problem ? "failed" : "done" });
      endpoint.emit(event as MiniAppClientEvent);
      return event;
    },
    emit(event) {
      journal.add({ kind: "event", title: event.event, given: event, state: "done" });
      endpoint.emit(event);
    },
    close: () => cleanup(),
  };
  const { endpoint, cleanup } = exposeToIframe({
    iframe,
    miniAppOrigin: app.origin,
    sdk: handlersOf(parts, host) as MiniAppHost,
    ethProvider: walletOf(parts) as Parameters<typeof exposeToIframe>[0]["ethProvider"],
  });
  return host;
}
