import { messageOf } from "./errors.ts";

function causesOf(error: unknown): unknown[] {
  return error instanceof Error ? [error, ...causesOf(error.cause)] : [];
}

/** What the system's loader said, if the error is that a native binary did not load. */
export function loaderMessageIn(error: unknown): string | undefined {
  const isOfLoader = (each: unknown): boolean =>
    ["ERR_DLOPEN_FAILED", "ADDON_NOT_FOUND"].includes(Object(each).code) ||
    /find module '@libsql\//.test(messageOf(each));
  const innermost = causesOf(error).findLast(isOfLoader);
  return innermost ? messageOf(innermost).split("\n")[0] : undefined;
}

/** Says what the system lacks, if the loader's message shows that installing again would not help. */
export function lackOfSystem(loaderMessage: string): string | undefined {
  const [, library, version] = /(GLIBCXX|CXXABI|GLIBC)_([\d.]+)'? not found/.exec(loaderMessage) ?? [];
  if (!library) return undefined;
  const lacked = library === "GLIBC" ? `glibc ${version}` : `a libstdc++ with ${library}_${version}`;
  return `It needs ${lacked}, which this system lacks. Use Debian 12, Ubuntu 22.04 or later, or the Dockerfile.`;
}
