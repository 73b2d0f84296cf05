import type { Kind } from "./kinds.ts";

export interface Setting<T = unknown> {
  kind: Kind<T>;
  about: string;
  default?: T;
  short?: string;
  /** The names that Hubble once had for it, as flags. */
  formerFlags?: string[];
  /** The variable from which Hubble, or the program that a service stands in for, takes it. */
  hubbleVariable?: string;
  /** Where it cannot be given. A command line is open to other users, and a file would repeat a deed at every start. */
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

export interface WithoutEffect {
  reason: string;
  /** With their placeholders. A file may have each of them as a key. */
  flags?: string[];
  /** Of a file only. */
  keys?: string[];
  variables?: string[];
}

/** Every setting of one daemon. Its flags, its variables, its file's keys, its help and its reference all follow from it. */
export interface Schema<Settings extends Table = Table> {
  /** As in "not a setting of the hub". */
  owner: string;
  /** In docs/. */
  page?: string;
  /** Of its variables. */
  prefix: string;
  /** Longer ones, whose variables are not its business. */
  otherPrefixes?: readonly string[];
  settings: Settings;
  withoutEffect?: readonly WithoutEffect[];
  /** Groups of keys that say one thing in different ways. A source that gives one overrules the later sources in all. */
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

/** The long name in a flag's usage. */
export function longFlagIn(usage: string): string {
  return /--[\w-]+/.exec(usage)?.[0] ?? usage;
}

/** What one source says: the flags, the environment or a file. */
export interface Given {
  /** `origin` names the place as the user wrote it, such as "--rpc-port" or "rpcPort in hub.toml". */
  values: Map<string, { text: string; origin: string }>;
  notices: string[];
}

export function nothingGiven(): Given {
  return { values: new Map(), notices: [] };
}

export function noEffectNotice(origin: string, reason: string): string {
  return `${origin} has no effect: ${reason}`;
}
