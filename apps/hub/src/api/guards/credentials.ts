import { createHash, timingSafeEqual } from "node:crypto";

/** Passwords are compared as fixed-length digests, so that timing reveals nothing, not even a password's length. */
const digest = (bytes: Buffer): Buffer => createHash("sha256").update(bytes).digest();

/** The users who may write. */
export class Credentials {
  readonly #digests: Buffer[];

  /** @param users Each is user:password. A user may appear with several passwords. */
  constructor(users: readonly string[]) {
    this.#digests = users.map((user) => digest(Buffer.from(user)));
  }

  get areRequired(): boolean {
    return this.#digests.length > 0;
  }

  /** @param authorization The header's value. */
  accept(authorization: string | undefined): boolean {
    const encoded = /^Basic +(\S+)$/i.exec(authorization ?? "")?.[1];
    if (!encoded) return false;
    const offered = digest(Buffer.from(encoded, "base64"));
    // Every digest is compared, so that timing does not reveal which user matched.
    return this.#digests.filter((known) => timingSafeEqual(known, offered)).length > 0;
  }
}
