export interface HubbleCursor {
  fid: number;
  /** An index into the lists. */
  list: number;
  /** In hex. */
  token: string;
}

/** Where the next page starts. It survives JSON. */
export type Cursor = { lyman: string } | { hubble: HubbleCursor };

export interface MessagePage {
  messages: Buffer[];
  /** What the hub lists, and does not give. */
  withheld: string[];
  /** Absent after the last page. */
  next?: Cursor;
  shareDone: number;
}
