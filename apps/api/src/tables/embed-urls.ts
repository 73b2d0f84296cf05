// What can be told from an embedded URL without fetching it.
import { keyText } from "@lyman/sql";

const EXTENSIONS: Readonly<Record<string, readonly string[]>> = {
  "text/html": [],
  "text/plain": ["txt"],
  "image/jpeg": ["jpg", "jpeg"],
  "image/png": ["png"],
  "image/gif": ["gif"],
  "image/webp": ["webp"],
  "image/svg+xml": ["svg"],
  "image/heif": ["heif", "heic"],
  "video/mp4": ["mp4"],
  "video/quicktime": ["mov"],
  "audio/mpeg": ["mp3"],
  "application/pdf": ["pdf"],
  "application/json": ["json"],
  "application/x-mpegurl": ["m3u8"],
};

export const MEDIA_TYPES = Object.keys(EXTENSIONS);

/** Guesses by the path's extension, and takes anything else for a web page. */
export function mediaTypeOf(url: string): string {
  const extension = /^[^?#]*\/\/[^/?#]*\/[^?#]*\.(\w+)(?:[?#]|$)/.exec(url)?.[1]?.toLowerCase() ?? "";
  return MEDIA_TYPES.find((type) => EXTENSIONS[type]?.includes(extension)) ?? "text/html";
}

/** Gives a URL the spelling under which it is listed: with a scheme, and with the scheme and host in lower case. */
export function listedUrl(given: string): { url: string; host: string } {
  const [start = "", scheme = "https://", name = ""] = /^([a-z][\w+.-]*:\/\/)?([^/?#]*)/i.exec(given) ?? [];
  const host = keyText((scheme + name).toLowerCase());
  return { url: host + keyText(given.slice(start.length)), host };
}
