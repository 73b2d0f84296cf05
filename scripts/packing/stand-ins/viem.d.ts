// What @farcaster/core needs of viem's objects. A copy of viem's own types would reject the objects of a user's viem.
type Hex = `0x${string}`;

export interface LocalAccount<Source extends string = string> {
  type: "local";
  source: Source;
  address: Hex;
  signTypedData(typedData: never): Promise<Hex>;
}

export interface WalletClient {
  account: { address: Hex } | undefined;
  signTypedData(typedData: never): Promise<Hex>;
}

export interface VerifyTypedDataParameters {
  address: Hex;
  signature: Hex | Uint8Array;
  domain?: { name?: string; version?: string; chainId?: number; verifyingContract?: Hex; salt?: Hex };
  types: { VerificationClaim: readonly { name: string; type: string }[] };
  primaryType: "VerificationClaim";
  message: Record<string, unknown>;
}
