import type { Kind } from "./kinds.ts";

export interface Setting<T = unknown> {
  kind: Kind<T>;
  about: string;
  default?: T;
  short?: string;
  /** Older flags, mostly Hubble's, that still set this setting. */
  formerFlags?: string[];
  /** The variable that Hubble, or the program that a service replaces, reads for this setting. It works here too. */
  hubbleVariable?: string;
  /**
   * The sources in which this setting is not allowed. For example, other users can see a secret in a flag, and a
   * one-off action in a file would run at every start.
   */
  notIn?: readonly ("flags" | "variables" | "files")[];
}

export function setting<T, const More extends Partial<Setting<T>>>(
  of: Kind<T>,
  about: string,
  more?: More,
): Setting<T> & (More extends { default: unknown } ? { default: T } : unknown) {
  return { kind: of, about, ...more } as never;
}

export type Table = Readonly<Record<string, Setting>>;

/** Settings that are accepted for compatibility, and only produce a notice with the reason. */
export interface WithoutEffect {
  reason: string;
  /** Each with its placeholder, as in "--chunk-size <blocks>". A file may use these names as keys too. */
  flags?: string[];
  /** Names that exist only as keys in a file. */
  keys?: string[];
  variables?: string[];
}

/** Every setting of one daemon. Its flags, variables, file keys, help and reference page are all derived from this. */
export interface Schema<Settings extends Table = Table> {
  /** The daemon's name in messages, as in "not a setting of the hub". */
  owner: string;
  /** The name of the daemon's guide in docs/guides/. */
  page?: string;
  /** The prefix of the daemon's variables, such as "LYMAN_". */
  prefix: string;
  /** Longer prefixes that belong to other daemons, whose variables must not be reported as unknown. */
  otherPrefixes?: readonly string[];
  settings: Settings;
  withoutEffect?: readonly WithoutEffect[];
  /** Groups of keys that set the same thing. Setting one key hides the whole group in lower-priority sources. */
  alternatives?: readonly (readonly string[])[];
}

export type ValuesOf<Settings extends Table> = {
  [K in keyof Settings]: Settings[K] extends { default: infer T }
    ? T
    : ReturnType<Settings[K]["kind"]["parse"]> | undefined;
};

export function flagOf(key: string): string {
  return `--${key.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)}`;
}

export function variableOf({ prefix }: Schema, key: string): string {
  return prefix + key.replace(/[A-Z]/g, "_$&").toUpperCase();
}

export function showValue({ kind: { show } }: Setting, value: unknown): unknown {
  return show && value !== undefined ? show(value) : value;
}

/** Returns "--eth-rpc-url" for "-e, --eth-rpc-url <url>". */
export function longFlagIn(usage: string): string {
  return /--[\w-]+/.exec(usage)?.[0] ?? usage;
}

export interface GivenValue {
  text: string;
  /** The entries, if a file gave an array. */
  entries?: string[];
  /** Names the place as the user wrote it, such as "--rpc-port" or "rpcPort in hub.toml". */
  origin: string;
}

/** The unparsed values from one source: the flags, the environment or a file. */
export interface Given {
  values: Map<string, GivenValue>;
  notices: string[];
}

export function nothingGiven(): Given {
  return { values: new Map(), notices: [] };
}

export function noEffectNotice(origin: string, reason: string): string {
  return `${origin} has no effect: ${reason}`;
}
