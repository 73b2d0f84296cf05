// The responses that the approval page reads. The page imports these types, so it cannot drift from the server.

export type Action = "approve" | "revoke";

/** The data that a wallet needs to sign a permit, or to send the transaction directly. */
export interface Instructions {
  userFid: number;
  /** Absent if the change is already on the chain, or on its way there. */
  permit?: { deadline: number; typedData: object; transaction: { to: string; data: string } };
}

/** Warpcast's states, plus our "revoked". "approved" means that the user agreed; "completed", that the key works. */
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
  /** Whether the service pays the gas. If not, the wallet sends the transaction itself. */
  paysGas: boolean;
  /** The accounts for which the service can sign. Set only in `lyman dev`. */
  devAccounts?: Account[];
}
