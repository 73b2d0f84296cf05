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
