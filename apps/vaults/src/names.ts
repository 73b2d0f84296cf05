export const NAME_PART = /^[a-zA-Z_]\w{0,62}$/;

export function isVaultName(name: string): boolean {
  const parts = name.split(".");
  return parts.length === 2 && parts.every((part) => NAME_PART.test(part));
}

/** Strict, because the name goes into a header and becomes part of a path on the reader's machine. */
export const FILE_NAME = /^\w[\w.-]{0,159}$/;

export const MAX_FILE_BYTES = 64 * 1024 * 1024;
