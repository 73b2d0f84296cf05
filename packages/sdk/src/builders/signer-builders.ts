// The 2023 SDK's signer builders. They make KEY_ADD and KEY_REMOVE messages, and only the custody address signs.
import { randomBytes } from "node:crypto";
import * as core from "@farcaster/core";
import { toFarcasterTime } from "@lyman/protocol";
import { err } from "neverthrow";
import { checkUint32, neverThrowing } from "./bad-input.ts";
import { type DataOptions, makeKeyAdd, makeKeyRemove } from "./builders.ts";

const MAX_NAME_BYTES = 32;
const DAY_SECONDS = 24 * 60 * 60;
/** The finest clock resolution at which a nonce fits in 32 bits until 2055. */
const NONCES_PER_SECOND = 4;

export interface SignerRemoveInput {
  /** An Ed25519 public key. */
  signer: Uint8Array;
  /** Must exceed the fid's last nonce. By default it is derived from the clock. */
  nonce?: number;
  /** The last Farcaster second at which a hub accepts the message from a client. By default, a day from now. */
  deadline?: number;
}

export interface SignerAddInput extends SignerRemoveInput {
  /** Validated but not sent, because the protocol no longer has a field for a signer's name. */
  name?: string;
  /** The message types that the key may sign. By default, all. */
  scopes?: readonly core.MessageType[];
  /** Seconds without use after which the key expires. The default is the maximum, 90 days. */
  ttl?: number;
}

let lastNonce = 0;

function nextNonce(): number {
  lastNonce = Math.max(lastNonce + 1, Math.floor(((Date.now() - core.FARCASTER_EPOCH) * NONCES_PER_SECOND) / 1000));
  return lastNonce;
}

function rejection(reason: string): core.HubResult<never> {
  return err(new core.HubError("bad_request.validation_failure", reason));
}

/** Validates the fields that adds and removes share, before the wallet is asked to sign anything. */
function commonFieldsOf(
  input: SignerRemoveInput,
  { fid }: DataOptions,
  custody: core.Eip712Signer,
): core.HubResult<core.KeyRemoveBodyOptions> {
  if (custody.scheme !== core.SignatureScheme.EIP712)
    return rejection("the custody address must sign this: pass an Eip712Signer");
  const { signer, nonce = nextNonce(), deadline = toFarcasterTime(Date.now()) + DAY_SECONDS } = input;
  checkUint32({ nonce, deadline });
  if (!(signer instanceof Uint8Array)) return rejection("signer must be the bytes of a public key");
  return core.validations
    .validateFid(fid)
    .andThen(() => core.validations.validateEd25519PublicKey(signer))
    .map((key) => ({ fid: BigInt(fid), key, nonce, deadline }));
}

/** A hub checks only the custody signature in the body, so a random key can sign the envelope. */
function throwawaySigner(): core.Signer {
  return new core.NobleEd25519Signer(randomBytes(32));
}

async function buildAdd(
  body: SignerAddInput,
  options: DataOptions,
  custody: core.Eip712Signer,
): core.HubAsyncResult<core.KeyAddMessage> {
  const { name, scopes = core.ADMISSIBLE_KEY_ADD_SCOPES, ttl = core.MAX_KEY_TTL_SECONDS } = body;
  if (Buffer.byteLength(name ?? "") > MAX_NAME_BYTES) return rejection(`name > ${MAX_NAME_BYTES} bytes`);
  const fields = commonFieldsOf(body, options, custody);
  if (fields.isErr()) return err(fields.error);
  const add = await core.makeKeyAddBody({ ...fields.value, scopes: [...scopes], ttl }, custody);
  return add.isErr() ? err(add.error) : makeKeyAdd(add.value, options, throwawaySigner());
}

async function buildRemove(
  body: SignerRemoveInput,
  options: DataOptions,
  custody: core.Eip712Signer,
): core.HubAsyncResult<core.KeyRemoveMessage> {
  const fields = commonFieldsOf(body, options, custody);
  if (fields.isErr()) return err(fields.error);
  const removal = await core.makeKeyRemoveBody(fields.value, custody);
  return removal.isErr() ? err(removal.error) : makeKeyRemove(removal.value, options, throwawaySigner());
}

export const makeSignerAdd = neverThrowing(buildAdd);
export const makeSignerRemove = neverThrowing(buildRemove);
