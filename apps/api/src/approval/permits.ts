// The EIP-712 permits that a user signs to add or remove a key, and the contract calls that carry them.
import {
  KEY_GATEWAY_ADDRESS,
  KEY_GATEWAY_EIP_712_TYPES,
  KEY_REGISTRY_ADDRESS,
  KEY_REGISTRY_EIP_712_TYPES,
  keyGatewayABI,
  keyRegistryABI,
} from "@farcaster/core";
import type { ContractCall } from "@lyman/chain";
import type { Hex } from "@lyman/common";
import { type Address, encodeFunctionData, getTypesForEIP712Domain, type TypedDataDomain } from "viem";

export const ED25519_KEY = 1;
const SIGNED_KEY_REQUEST = 1;

/** The argument of `eth_signTypedData_v4`. */
export interface TypedData {
  domain: TypedDataDomain;
  types: Record<string, readonly { name: string; type: string }[]>;
  primaryType: string;
  message: Record<string, string | number>;
}

/** Adds or removes a key. The key's owner either makes the call, or signs a permit that lets anyone make it. */
export interface KeyChange {
  call: ContractCall;
  permit(nonce: number, deadline: number): TypedData;
  permittedCall(deadline: number, signature: Hex): ContractCall;
}

function typedData(
  { domain, types }: Pick<TypedData, "domain" | "types">,
  primaryType: string,
  message: TypedData["message"],
): TypedData {
  const EIP712Domain = getTypesForEIP712Domain({ domain });
  return { domain, types: { EIP712Domain, [primaryType]: types[primaryType] ?? [] }, primaryType, message };
}

export function addition(owner: Address, key: Hex, metadata: Hex): KeyChange {
  const [to, abi] = [KEY_GATEWAY_ADDRESS, keyGatewayABI];
  const args = [ED25519_KEY, key, SIGNED_KEY_REQUEST, metadata] as const;
  const fields = { owner, keyType: ED25519_KEY, key, metadataType: SIGNED_KEY_REQUEST, metadata };
  return {
    call: { to, data: encodeFunctionData({ abi, functionName: "add", args }) },
    permit: (nonce, deadline) => typedData(KEY_GATEWAY_EIP_712_TYPES, "Add", { ...fields, nonce, deadline }),
    permittedCall: (deadline, signature) => ({
      to,
      data: encodeFunctionData({ abi, functionName: "addFor", args: [owner, ...args, BigInt(deadline), signature] }),
    }),
  };
}

export function removal(owner: Address, key: Hex): KeyChange {
  const [to, abi] = [KEY_REGISTRY_ADDRESS, keyRegistryABI];
  return {
    call: { to, data: encodeFunctionData({ abi, functionName: "remove", args: [key] }) },
    permit: (nonce, deadline) => typedData(KEY_REGISTRY_EIP_712_TYPES, "Remove", { owner, key, nonce, deadline }),
    permittedCall: (deadline, signature) => ({
      to,
      data: encodeFunctionData({ abi, functionName: "removeFor", args: [owner, key, BigInt(deadline), signature] }),
    }),
  };
}
