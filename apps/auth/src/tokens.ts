// Signs and verifies Quick Auth's tokens.
import { createHash, createPrivateKey, createPublicKey, type KeyObject } from "node:crypto";
import { type Clock, messageOf, SetupError, unixSeconds } from "@lyman/common";
import { readPrivateKey } from "@lyman/common/pem";
import { DEV_SIGNING_KEY } from "./dev-key.ts";

const ALGORITHM = "RS256";
const LIFETIME_SECONDS = 3600;
const MIN_BITS = 2048;

function readRsaKey(path: string): KeyObject {
  try {
    const { key } = readPrivateKey(path);
    if (key.asymmetricKeyType === "rsa" && Number(key.asymmetricKeyDetails?.modulusLength) >= MIN_BITS) return key;
    throw new Error(`it must be an RSA key of at least ${MIN_BITS} bits`);
  } catch (cause) {
    throw new SetupError(`cannot use the signing key ${path}: ${messageOf(cause)}`, { cause });
  }
}

export function signingKeyFrom(path: string | undefined, isDevnet: boolean): KeyObject {
  const key = path ? readRsaKey(path) : createPrivateKey({ key: DEV_SIGNING_KEY, format: "jwk" });
  if (isDevnet || key.export({ format: "jwk" }).n !== DEV_SIGNING_KEY.n) return key;
  throw new SetupError("the development signing key is public, so it is rejected outside devnet: give --signing-key");
}

export class Tokens {
  readonly keySet: object;
  readonly #privateKey: KeyObject;
  readonly #publicKey: KeyObject;
  readonly #keyId: string;
  readonly #clock: Clock;

  constructor(privateKey: KeyObject, clock: Clock) {
    this.#privateKey = privateKey;
    this.#publicKey = createPublicKey(privateKey);
    this.#clock = clock;
    const jwk = this.#publicKey.export({ format: "jwk" });
    this.#keyId = createHash("sha256").update(String(jwk.n)).digest("base64url");
    this.keySet = { keys: [{ ...jwk, kid: this.#keyId, alg: ALGORITHM, use: "sig" }] };
  }

  async sign(fid: number, domain: string, issuer: string): Promise<string> {
    const { SignJWT } = await import("jose");
    const iat = unixSeconds(this.#clock());
    // The standard wants a string as the subject, but Quick Auth's clients expect a number.
    const claims = { sub: fid as unknown as string, aud: domain, iss: issuer, iat, exp: iat + LIFETIME_SECONDS };
    return new SignJWT(claims).setProtectedHeader({ alg: ALGORITHM, kid: this.#keyId }).sign(this.#privateKey);
  }

  /** Returns the claims, or rejects with the reason. */
  async verify(token: string, domain: string, issuers: string[]): Promise<object> {
    const options = {
      algorithms: [ALGORITHM],
      audience: domain,
      issuer: issuers,
      currentDate: new Date(this.#clock()),
    };
    return (await (await import("jose")).jwtVerify(token, this.#publicKey, options)).payload;
  }
}
