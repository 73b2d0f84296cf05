export interface HubbleCursor {
  fid: number;
  /** An index into LISTS in hubble-pages.ts. */
  list: number;
  /** The list's page token, in hex. */
  token: string;
}

/** Where the next page starts. It can be stored as JSON. */
export type Cursor = { lyman: string } | { hubble: HubbleCursor };

export interface MessagePage {
  messages: Buffer[];
  /** Describes the messages that the hub lists but does not return. */
  withheld: string[];
  /** Absent after the last page. */
  next?: Cursor;
  shareDone: number;
}
