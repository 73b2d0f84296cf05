// EIP-712 digests of flat structs. viem validates and hashes the domain and the type again for every digest, which
// costs as much as recovering the signer. Here both are hashed once.
import { fromHex, type Hex } from "@lyman/common";
import { keccak256 } from "./keccak.ts";

const WORD_BYTES = 32;
const PREFIX = Buffer.of(0x19, 0x01);

/** The value that each supported Solidity type takes. */
interface Values {
  string: string;
  address: Uint8Array;
  bytes: Uint8Array;
  bytes32: Uint8Array;
  uint8: number;
  uint32: number;
  uint256: number;
}

type Fields = readonly { name: string; type: keyof Values }[];
type Struct<Of extends Fields> = { [Field in Of[number] as Field["name"]]: Values[Field["type"]] };

const DOMAIN_FIELDS = [
  { name: "name", type: "string" },
  { name: "version", type: "string" },
  { name: "chainId", type: "uint256" },
  { name: "verifyingContract", type: "address" },
  { name: "salt", type: "bytes32" },
] as const;

interface Domain {
  name: string;
  version: string;
  chainId?: number;
  verifyingContract?: Hex;
  salt?: Hex;
}

function bytesWord(bytes: Uint8Array, length: number): Buffer {
  if (bytes.length !== length) throw new RangeError(`expected ${length} bytes, not ${bytes.length}`);
  return Buffer.concat([Buffer.alloc(WORD_BYTES - length), bytes]);
}

function integerWord(value: number, max: number): Buffer {
  if (value > max) throw new RangeError(`${value} is over ${max}`);
  const word = Buffer.alloc(WORD_BYTES);
  word.writeBigUInt64BE(BigInt(value), WORD_BYTES - 8);
  return word;
}

const ENCODERS: { [Type in keyof Values]: (value: Values[Type]) => Buffer } = {
  string: (text) => keccak256(text),
  address: (bytes) => bytesWord(bytes, 20),
  bytes: (bytes) => keccak256(bytes),
  bytes32: (bytes) => bytesWord(bytes, 32),
  uint8: (value) => integerWord(value, 0xff),
  uint32: (value) => integerWord(value, 0xffff_ffff),
  uint256: (value) => integerWord(value, Number.MAX_SAFE_INTEGER),
};

function structHasher<Of extends Fields>(typeName: string, fields: Of): (struct: Struct<Of>) => Buffer {
  const typeHash = keccak256(`${typeName}(${fields.map(({ name, type }) => `${type} ${name}`).join()})`);
  return (struct) =>
    keccak256(typeHash, ...fields.map(({ name, type }) => ENCODERS[type](struct[name as keyof Struct<Of>] as never)));
}

/** The domain's type has only the fields that it sets. */
function separatorOf(domain: Domain): Buffer {
  const { chainId = 0, verifyingContract = "0x", salt = "0x" } = domain;
  const fields = DOMAIN_FIELDS.filter(({ name }) => domain[name] !== undefined);
  const values = { ...domain, chainId, verifyingContract: fromHex(verifyingContract), salt: fromHex(salt) };
  return structHasher("EIP712Domain", fields)(values);
}

/** Returns a function that gives a struct's digest. It throws a RangeError for a value that does not fit its type. */
export function typedDataHasher<Of extends Fields>(
  domain: Domain,
  typeName: string,
  fields: Of,
): (struct: Struct<Of>) => Buffer {
  const separator = separatorOf(domain);
  const hashStruct = structHasher(typeName, fields);
  return (struct) => keccak256(PREFIX, separator, hashStruct(struct));
}
