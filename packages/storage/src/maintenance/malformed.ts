import { isStorageFailure } from "@lyman/protocol";

/** Damaged bytes can make any decoder throw. A read that fails says nothing of the bytes, so that is thrown on. */
export function unlessMalformed<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (isStorageFailure(error)) throw error;
    return undefined;
  }
}
