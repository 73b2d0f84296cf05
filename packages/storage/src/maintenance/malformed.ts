import { isStorageFailure } from "@lyman/protocol";

/** Returns undefined if `read` throws, as any decoder may on damaged bytes. A failure of the disk is rethrown. */
export function unlessMalformed<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (isStorageFailure(error)) throw error;
    return undefined;
  }
}
