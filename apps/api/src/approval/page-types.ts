// What the approval page reads. It imports these types, so the two cannot drift apart.

export type Action = "approve" | "revoke";

/** What a wallet needs, to sign a permit or to send the transaction itself. */
export interface Instructions {
  userFid: number;
  /** Absent if the chain has it done already, or soon will. */
  permit?: { deadline: number; typedData: object; transaction: { to: string; data: string } };
}

/** Warpcast's words, and one of ours. Here "approved" means only that the user has agreed. */
export type RequestState = "pending" | "approved" | "completed" | "revoked";

export interface SignedKeyRequest {
  token: string;
  deeplinkUrl: string;
  key: string;
  state: RequestState;
  userFid?: number;
  requestFid: number;
  isSponsored: boolean;
}

export interface Account {
  fid: number;
  username?: string;
  displayName?: string;
}

export interface Details extends SignedKeyRequest {
  app: Account;
  user?: Account;
  sponsor?: Account;
  deadline: number;
  isExpired: boolean;
  isBeingRevoked: boolean;
  redirectUrl?: string;
  /** If not, the wallet sends the transaction itself. */
  paysGas: boolean;
  /** Only in `lyman dev`. */
  devAccounts?: Account[];
}
