import { getSystemErrorMap } from "node:util";
import { SetupError } from "../errors.ts";

/**
 * Turns a file system error into a one-line SetupError. Any other error is returned unchanged.
 * @param what Completes the sentence "cannot ...", such as "read hub.toml".
 */
export function explainFileError(what: string, error: unknown): unknown {
  const { errno, syscall, path } = error as NodeJS.ErrnoException;
  const reason = syscall && errno && getSystemErrorMap().get(errno)?.[1];
  if (!reason) return error;
  const where = path && !what.includes(path) ? ` (${path})` : "";
  return new SetupError(`cannot ${what}: ${reason}${where}`, { cause: error });
}

export async function explainingFileErrors<T>(what: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw explainFileError(what, error);
  }
}
